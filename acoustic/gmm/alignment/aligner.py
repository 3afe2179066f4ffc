"""Alignment of features with a phone graph, for one model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acoustic.gmm.alignment.densities import prepare_densities
from acoustic.gmm.alignment.phone_graph import PhoneGraph
from acoustic.gmm.alignment.state_graph import StateGraph, build_state_graph
from acoustic.gmm.alignment.trellis import Occupancy, occupy
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.mixtures import Mixtures

#: In nats. Each is tried only if the one before loses every path.
BEAMS = (120.0, 500.0)


class Match(NamedTuple):
    """How an utterance's frames fall on its states."""

    graph: StateGraph
    occupancy: Occupancy

    @property
    def senones(self) -> np.ndarray:
        """The senone of each entry of `occupancy`."""
        return self.graph.senones[self.occupancy.states]


class Aligner:
    """Holds scratch space, so each thread needs its own."""

    def __init__(self, hmms: HmmSet, mixtures: Mixtures, beams: Sequence[float] = BEAMS) -> None:
        self.hmms, self.densities = hmms, prepare_densities(mixtures)
        self._beams = beams

    def all_paths(self, graph: PhoneGraph, features: np.ndarray) -> Match | None:
        """Forward-backward. None if the transcript does not fit the features."""
        return self._match(graph, features, best_path=False)

    def best_path(self, graph: PhoneGraph, features: np.ndarray) -> Match | None:
        """Viterbi: one state for each frame. None if the transcript does not fit the features."""
        return self._match(graph, features, best_path=True)

    def _match(self, graph: PhoneGraph, features: np.ndarray, best_path: bool) -> Match | None:
        states = build_state_graph(graph, self.hmms)
        for beam in self._beams:
            if occupancy := occupy(states, self.densities, features, beam, best_path):
                return Match(states, occupancy)
        return None
