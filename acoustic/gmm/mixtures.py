"""The output densities of a model: tied mixtures of diagonal Gaussians.

p(frame | senone) = product over streams of
                    sum over k of weight[senone, stream, k] * N(frame's stream; Gaussian k)

The Gaussians come from the senone's codebook. A model has one codebook (semi-continuous), one
per phone (phonetically tied) or one per senone (continuous).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

VARIANCE_FLOOR = 1e-4
WEIGHT_FLOOR = 1e-7
#: A Gaussian this many nats below the best of its codebook is lost in float32 rounding whatever
#: its weight. Raising it to here keeps denormal numbers, which are slow, out of the sums.
NEGLIGIBLE = np.float32(-50)


class Mixtures(NamedTuple):
    """Codebooks, and each senone's weights on one of them."""

    #: float32 [codebook, feature, gaussian]
    means: np.ndarray
    variances: np.ndarray
    #: float32 [senone, stream, gaussian]; each row sums to 1
    weights: np.ndarray
    #: int32 [senone]
    codebooks: np.ndarray
    #: int32 [stream + 1]: where each stream's features begin
    stream_starts: np.ndarray

    @property
    def streams(self) -> list[slice]:
        """The features of each stream."""
        return [slice(*ends) for ends in pairwise(self.stream_starts.tolist())]

    def log_peaks(self) -> np.ndarray:
        """[codebook, stream, gaussian]: the log density of each Gaussian at its mean."""
        logs = np.log(np.float32(2 * np.pi) * self.variances)
        return np.stack([-0.5 * logs[:, stream].sum(axis=1) for stream in self.streams], axis=1)


def normalize_weights(counts: np.ndarray, floor: float = WEIGHT_FLOOR) -> np.ndarray:
    """float32 weights in proportion to the last axis of `counts`. An empty row is uniform."""
    totals = counts.sum(axis=-1, keepdims=True, dtype=np.float64)
    weights = np.maximum(counts / np.maximum(totals, 1e-30), floor)
    return np.ascontiguousarray(weights / weights.sum(axis=-1, keepdims=True), np.float32)


def stream_starts(widths: tuple[int, ...]) -> np.ndarray:
    """`Mixtures.stream_starts` for streams of these widths."""
    return np.cumsum([0, *widths], dtype=np.int32)
