"""The expectation step of Baum-Welch: sums over frames, which add up across utterances."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from _lextree.errors import log
from _lextree.kernels import inline, vector_kernel
from acoustic.gmm.alignment.aligner import Match
from acoustic.gmm.alignment.densities import Densities, evaluate_codebook, forget_frames, share_out
from acoustic.gmm.alignment.state_graph import NO_TRANSITION
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.mixtures import Mixtures


class Counts(NamedTuple):
    """Sums weighted by occupancy."""

    #: [codebook, stream, gaussian]
    occupancy: np.ndarray
    #: [codebook, feature, gaussian]: of the features, and of their squares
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
        means, weights = mixtures.means.shape, mixtures.weights.shape
        shapes = [(means[0], *weights[1:]), means, means, weights, hmms.transitions.shape]
        return cls(Counts(*map(np.zeros, shapes)))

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
    _, streams, gaussians = densities.weights.shape
    shares = np.empty((streams, gaussians), np.float32)
    pooled = np.zeros(shares.shape)
    forget_frames(densities)
    for entry in range(len(frames)):
        frame, senone, following = frames[entry], senones[entry], entry + 1
        codebook = evaluate_codebook(densities, features, frame, senone)
        share_out(densities, senone, shares)
        for stream in range(streams):
            for gaussian in range(gaussians):
                share = probabilities[entry] * shares[stream, gaussian]
                counts.weights[senone, stream, gaussian] += share
                pooled[stream, gaussian] += share
        # The states of a phone have one codebook, which need take the frame only once.
        if (
            following == len(frames)
            or frames[following] != frame
            or densities.codebooks[senones[following]] != codebook
        ):
            _count_frame(features[frame], densities.stream_starts, codebook, pooled, counts)


@inline
def _count_frame(
    vector: np.ndarray, starts: np.ndarray, codebook: int, pooled: np.ndarray, counts: Counts
) -> None:
    """Give a frame to a codebook's Gaussians, and empty `pooled`, their shares of it."""
    for stream in range(len(pooled)):
        shares = pooled[stream]
        for feature in range(starts[stream], starts[stream + 1]):
            value = np.float64(vector[feature])
            sums, squares = counts.sums[codebook, feature], counts.squares[codebook, feature]
            for gaussian in range(len(shares)):
                sums[gaussian] += shares[gaussian] * value
                squares[gaussian] += shares[gaussian] * value * value
        for gaussian in range(len(shares)):
            counts.occupancy[codebook, stream, gaussian] += shares[gaussian]
            shares[gaussian] = 0.0
