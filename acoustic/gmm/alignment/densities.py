"""Senone scores on demand.

A known transcript needs a handful of senones a frame, so the decoder's way of scoring them all
would waste nine tenths of the time. These steps are meant for a `vector_kernel`.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline
from acoustic.gmm.mixtures import NEGLIGIBLE, Mixtures
from acoustic.gmm.vector_math import exp32, largest32

_NEVER = -1


class Densities(NamedTuple):
    """Mixtures as kernels want them, and each codebook's densities at the last frame asked for."""

    means: np.ndarray
    precisions: np.ndarray
    log_peaks: np.ndarray
    weights: np.ndarray
    codebooks: np.ndarray
    stream_starts: np.ndarray
    #: float32 [codebook, stream, gaussian], as shares of the stream's best
    values: np.ndarray
    #: [codebook]: the log of the product of those bests, and the frame that they are for
    log_scales: np.ndarray
    frames: np.ndarray


def prepare_densities(mixtures: Mixtures) -> Densities:
    """Do once what every frame needs."""
    log_peaks = mixtures.log_peaks()
    return Densities(
        mixtures.means,
        1 / mixtures.variances,
        log_peaks,
        mixtures.weights,
        mixtures.codebooks,
        mixtures.stream_starts,
        np.empty_like(log_peaks),
        np.empty(len(log_peaks)),
        np.empty(len(log_peaks), np.int64),
    )


@inline
def forget_frames(densities: Densities) -> None:
    """Call this before the first frame of other features."""
    for codebook in range(len(densities.frames)):
        densities.frames[codebook] = _NEVER


@inline
def score_senone(densities: Densities, features: np.ndarray, frame: int, senone: int) -> float:
    """The log likelihood of one frame."""
    codebook = evaluate_codebook(densities, features, frame, senone)
    product = np.float64(1)
    for stream in range(densities.weights.shape[1]):
        product *= _mixture(densities, senone, stream)
    return np.log(product) + densities.log_scales[codebook]


@inline
def share_out(densities: Densities, senone: int, shares: np.ndarray) -> None:
    """Fill `shares` [stream, gaussian] with the posteriors in the senone's evaluated codebook."""
    values, weights = densities.values[densities.codebooks[senone]], densities.weights[senone]
    for stream in range(len(weights)):
        scale = np.float32(1) / _mixture(densities, senone, stream)
        for gaussian in range(weights.shape[1]):
            shares[stream, gaussian] = scale * weights[stream, gaussian] * values[stream, gaussian]


@inline
def evaluate_codebook(densities: Densities, features: np.ndarray, frame: int, senone: int) -> int:
    """Bring the senone's codebook up to `frame`, and return it."""
    codebook = densities.codebooks[senone]
    if densities.frames[codebook] != frame:
        densities.frames[codebook] = frame
        densities.log_scales[codebook] = 0.0
        for stream in range(densities.weights.shape[1]):
            best = _evaluate_stream(densities, features[frame], codebook, stream)
            densities.log_scales[codebook] += best
    return codebook


@inline
def _evaluate_stream(densities: Densities, vector: np.ndarray, codebook: int, stream: int) -> float:
    values, log_peaks = densities.values[codebook, stream], densities.log_peaks[codebook, stream]
    for gaussian in range(len(values)):
        values[gaussian] = log_peaks[gaussian]
    for feature in range(densities.stream_starts[stream], densities.stream_starts[stream + 1]):
        means = densities.means[codebook, feature]
        precisions, value = densities.precisions[codebook, feature], vector[feature]
        for gaussian in range(len(values)):
            distance = value - means[gaussian]
            values[gaussian] -= np.float32(0.5) * precisions[gaussian] * distance * distance
    best = largest32(values)
    for gaussian in range(len(values)):
        values[gaussian] = exp32(max(values[gaussian] - best, NEGLIGIBLE))
    return best


@inline
def _mixture(densities: Densities, senone: int, stream: int) -> np.float32:
    values = densities.values[densities.codebooks[senone], stream]
    weights = densities.weights[senone, stream]
    total = np.float32(0)
    for gaussian in range(len(values)):
        total += weights[gaussian] * values[gaussian]
    return total
