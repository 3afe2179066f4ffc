"""The expectation step of Baum-Welch: sums over frames, which add up across utterances."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from acoustic.alignment.aligner import Match
from acoustic.alignment.densities import Densities, add_shares, evaluate_codebook, forget_frames
from acoustic.alignment.state_graph import NO_TRANSITION
from acoustic.hmms import HmmSet
from acoustic.mixtures import Mixtures
from lexicon.errors import log
from lexicon.support.kernels import inline, vector_kernel

#: Most Gaussians get less of a frame than this, and are passed over.
_LEAST_SHARE = np.float32(1e-5)


class Counts(NamedTuple):
    """Sums weighted by occupancy."""

    #: [codebook, gaussian, feature]: of 1, of the features, and of their squares
    occupancy: np.ndarray
    sums: np.ndarray
    squares: np.ndarray
    #: Shaped like `Mixtures.weights` and `HmmSet.transitions`.
    weights: np.ndarray
    transitions: np.ndarray


class Pass(NamedTuple):
    """One pass of Baum-Welch."""

    stage: str
    #: Per frame, under the model that the pass began with.
    log_likelihood: float
    frames: int
    #: The utterances that could not be aligned.
    skipped: tuple[str, ...]


@dataclass
class Statistics:
    """What a pass learns from some utterances."""

    counts: Counts
    log_likelihood: float = 0.0
    frames: int = 0
    #: The utterances that could not be aligned.
    skipped: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, hmms: HmmSet, mixtures: Mixtures) -> "Statistics":
        """Those of no speech."""
        codebooks, features, gaussians = mixtures.means.shape
        shapes = [(codebooks, gaussians, features)] * 3
        return cls(
            Counts(*map(np.zeros, [*shapes, mixtures.weights.shape, hmms.transitions.shape]))
        )

    def add_utterance(self, match: Match, densities: Densities, features: np.ndarray) -> None:
        """Count one utterance, with the Gaussians that `densities` holds."""
        graph, occupancy = match
        _count(
            densities,
            features,
            occupancy.frames,
            match.senones,
            occupancy.probabilities,
            self.counts,
        )
        inside = graph.transitions != NO_TRANSITION
        transitions = self.counts.transitions.reshape(-1)
        np.add.at(transitions, graph.transitions[inside], occupancy.arc_counts[inside])
        self.log_likelihood += occupancy.log_likelihood
        self.frames += len(features)

    def add(self, other: "Statistics") -> "Statistics":
        """Take in the statistics of other utterances."""
        for mine, theirs in zip(self.counts, other.counts, strict=True):
            mine += theirs
        self.log_likelihood += other.log_likelihood
        self.frames += other.frames
        self.skipped += other.skipped
        return self

    def report(self, stage: str, label: str) -> Pass:
        """Log how the pass went, and return the same."""
        done = Pass(stage, self.log_likelihood / self.frames, self.frames, tuple(self.skipped))
        note = f", {len(self.skipped)} utterance(s) skipped" if self.skipped else ""
        log.info("%s: log likelihood %.4f per frame%s", label, done.log_likelihood, note)
        return done


@vector_kernel
def _count(
    densities: Densities,
    features: np.ndarray,
    frames: np.ndarray,
    senones: np.ndarray,
    probabilities: np.ndarray,
    counts: Counts,
) -> None:
    shares = np.zeros(densities.weights.shape[1:], np.float32)
    forget_frames(densities)
    for entry in range(len(frames)):
        senone = senones[entry]
        evaluate_codebook(densities, features, frames[entry], senone)
        add_shares(densities, senone, probabilities[entry], shares)
        _move_shares(densities, features, frames[entry], senone, shares, counts)


@inline
def _move_shares(
    densities: Densities,
    features: np.ndarray,
    frame: int,
    senone: int,
    shares: np.ndarray,
    counts: Counts,
) -> None:
    """Empty `shares` into the counts."""
    codebook, starts = densities.codebooks[senone], densities.stream_starts
    for stream in range(shares.shape[0]):
        for gaussian in range(shares.shape[1]):
            share, shares[stream, gaussian] = shares[stream, gaussian], 0
            if share < _LEAST_SHARE:
                continue
            counts.weights[senone, stream, gaussian] += share
            for feature in range(np.uint32(starts[stream]), np.uint32(starts[stream + 1])):
                value = np.float64(features[frame, feature])
                counts.occupancy[codebook, gaussian, feature] += share
                counts.sums[codebook, gaussian, feature] += share * value
                counts.squares[codebook, gaussian, feature] += share * value * value
