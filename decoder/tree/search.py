"""The tree search's frame loop, which is where it meets the language model."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.pools import NONE, bind, with_room
from decoder.lookahead.lm_lookahead import LmLookahead
from decoder.network.network import Network
from decoder.search import Weights
from decoder.transcript import Transcript
from decoder.tree.beams import Beams
from decoder.tree.emission import emit
from decoder.tree.expansion import expand
from decoder.tree.graph import build_graph
from decoder.tree.phone_lookahead import STRIDE, PhoneLookahead
from decoder.tree.results import Results
from decoder.tree.state import NEEDS_ROOM, new_state
from lm.interface import LanguageModel

_NO_ANSWERS = np.empty(0, np.float32), np.empty(0, np.int64)


class Statistics(NamedTuple):
    """The work done on an utterance, summed over its frames."""

    frames: int
    active_hmms: int
    lm_queries: int


class TreeSearch:
    """A Viterbi beam search that maximises the score in `decoder.search`."""

    def __init__(
        self,
        network: Network,
        language_model: LanguageModel,
        weights: Weights = Weights(),
        beams: Beams = Beams(),
    ) -> None:
        self._model, self._beams = language_model, beams
        self._graph = build_graph(network)
        self._results = Results(network, self._graph, language_model, weights)
        self._words = LmLookahead(network.tree, language_model)
        self._phones = PhoneLookahead(network.hmms)
        self._state = new_state(self._graph, weights, beams, network.filler_log_probs(weights))
        common = self._graph, self._state, self._words.tables
        rows = self._phones.scores[0], self._phones.futures[0]
        self._emit = bind(emit, *common, *_NO_ANSWERS, *rows, False)
        self._expand = bind(expand, *common)
        self.start()

    @property
    def statistics(self) -> Statistics:
        """The work done since `start`."""
        return Statistics(*self._state.control[["frame", "active_hmms", "lm_queries"]].item())

    def start(self, *, nbest: int = 0) -> None:
        """Begin an utterance. The N best come from the lattice, so they need no preparation."""
        state, graph = self._state, self._graph
        state.places["first_token"][state.tokens["place"][: state.used["tokens"][0]]] = NONE
        state.used[:] = state.entering[:] = 0
        progress = ["offset", "frame", "first_arrival", "first_end", "active_hmms", "lm_queries"]
        state.control[[*progress, "best_score"]] = 0
        state.control[["threshold", "word_threshold"]] = -np.inf
        self._phones.received = self._searched = 0
        context = self._words.start(self._model.start())
        state.ends[0] = (0.0, 0, NONE, graph.fan_starts[-2], context, NONE)
        state.used["ends"] = 1
        self._move_on()

    def advance(self, scores: np.ndarray) -> None:
        """Take the next block of log likelihoods [frame, senone], of any length."""
        scores = np.ascontiguousarray(scores, np.float32)
        senones = self._phones.scores.shape[1]
        if scores.ndim != 2 or scores.shape[1] != senones:
            raise InputError(f"scores must be [frame, {senones} senones], not {scores.shape}")
        while len(scores):
            scores = scores[self._phones.take(scores, self._searched) :]
            if self._phones.received - self._searched == len(self._phones.scores):
                self._search_stride()

    def partial(self) -> Transcript:
        """The best words so far. They lag the scores by the acoustic look-ahead."""
        return self._results.partial(self._state)

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        """End the utterance. If no path reaches a word end, give the best partial result."""
        while self._searched < self._phones.received:
            self._search_stride()
        lattice_beam = self._beams.lattice_beam if lattice or nbest else None
        result = self._results.final(self._state, self._words.tables, lattice_beam)
        if nbest and result.lattice is not None:
            alternatives = result.lattice.nbest(nbest)
            kept = result.lattice if lattice else None
            return dataclasses.replace(result, nbest=alternatives, lattice=kept)
        return result

    def _search_stride(self) -> None:
        phones, first = self._phones, self._searched
        phones.rate(first)
        self._searched = min(first + STRIDE, phones.received)
        for frame in range(first, self._searched):
            is_last = frame == phones.received - 1
            rows = phones.scores[frame % len(phones.scores)], phones.futures[frame - first]
            self._run(self._emit, *self._answers, *rows, is_last)
            if not is_last:
                self._move_on()

    def _run(self, step: Callable[..., int], *arguments: object) -> int:
        while (result := step(self._graph, self._state, self._words.tables, *arguments)) < 0:
            if result == NEEDS_ROOM:
                room = int(self._state.control["room"][0])
                self._state = with_room(self._state, room)
                self._words.reserve(room)
            else:
                self._words.load()
        return result

    def _move_on(self) -> None:
        """Move paths on from the HMMs that they leave, and score the words that they reach."""
        count = self._run(self._expand)
        self._answers = _NO_ANSWERS
        if count:
            state = self._state
            log_probs, next_states = self._model.score(
                state.query_states[:count], state.query_words[:count]
            )
            self._answers = (
                np.ascontiguousarray(log_probs, np.float32),
                np.ascontiguousarray(next_states, np.int64),
            )
            if not self._answers[0].shape == self._answers[1].shape == (count,):
                raise ValueError("the language model's score() must answer each query once")
