"""Exact scores of every senone, a block of frames at a time.

A log density is linear in (x², x, 1), so one matrix product gives a codebook's Gaussians for the
whole block. A second gives the mixtures of its senones. Both stay in the processor's cache.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from _lextree.kernels import vector_kernel
from acoustic.gmm.mixtures import NEGLIGIBLE, Mixtures
from acoustic.gmm.vector_math import exp32, log32

BLOCK_FRAMES = 256
#: Blocks are padded to whole SIMD vectors.
_LANES = 16
#: Gaussians per matrix product, when codebooks are too small to take one at a time.
_BATCH_GAUSSIANS = 512
#: A codebook's best density is scaled to e**8. A stream's mixture then lies within about e**±8,
#: so the product over streams fits a float32, and one logarithm serves them all.
HEADROOM = np.float32(8)


class _Batch(NamedTuple):
    """Codebooks that are evaluated together, and runs of consecutive senones that use them."""

    #: [stream, codebook * gaussian, term]
    coefficients: np.ndarray
    #: The first senone of each run, and its weights [stream, codebook, senone, gaussian].
    runs: list[tuple[int, np.ndarray]]


class SenoneScorer:
    """Scores features with one set of mixtures. It keeps no state between calls."""

    def __init__(self, mixtures: Mixtures) -> None:
        self._streams = mixtures.streams
        self._senones, _, self._gaussians = mixtures.weights.shape
        self._width = int(np.diff(mixtures.stream_starts).max())
        continuous = np.array_equal(mixtures.codebooks, np.arange(self._senones))
        batches = _continuous_batches if continuous else _tied_batches
        self._batches = list(batches(mixtures, density_coefficients(mixtures)))

    def score_blocks(self, features: np.ndarray) -> Iterator[np.ndarray]:
        """float32 log likelihoods [frame, senone]. Each block overwrites the one before."""
        scores = np.empty((min(len(features), BLOCK_FRAMES), self._senones), np.float32)
        for start in range(0, len(features), BLOCK_FRAMES):
            block = features[start : start + BLOCK_FRAMES]
            self._score(self._terms(block), scores[: len(block)])
            yield scores[: len(block)]

    def _terms(self, block: np.ndarray) -> np.ndarray:
        """[stream, term, frame]: the squares, the features, and 1."""
        padded = len(block) + -len(block) % _LANES
        terms = np.zeros((len(self._streams), 2 * self._width + 1, padded), np.float32)
        for rows, stream in zip(terms, self._streams, strict=True):
            rows[self._width :][: stream.stop - stream.start, : len(block)] = block[:, stream].T
        terms[:, : self._width] = terms[:, self._width : -1] ** 2
        terms[:, -1] = 1
        return terms

    def _score(self, terms: np.ndarray, scores: np.ndarray) -> None:
        streams, _, frames = terms.shape
        for coefficients, runs in self._batches:
            densities = (coefficients @ terms).reshape(streams, -1, self._gaussians, frames)
            log_scales = _exponentiate(densities)
            for first, weights in runs:
                _store_logs(weights @ densities, log_scales, scores, first)


def density_coefficients(mixtures: Mixtures) -> np.ndarray:
    """[stream, codebook, gaussian, term]. Narrow streams are padded with zeros."""
    width = int(np.diff(mixtures.stream_starts).max())
    codebooks, _, gaussians = mixtures.means.shape
    table = np.zeros((len(mixtures.streams), codebooks, gaussians, 2 * width + 1), np.float32)
    table[..., -1] = mixtures.log_peaks().transpose(1, 0, 2)
    for rows, stream in zip(table, mixtures.streams, strict=True):
        means = mixtures.means[:, stream].transpose(0, 2, 1)
        precisions = 1 / mixtures.variances[:, stream].transpose(0, 2, 1)
        used = means.shape[2]
        rows[..., :used] = -0.5 * precisions
        rows[..., width : width + used] = means * precisions
        rows[..., -1] -= 0.5 * (means**2 * precisions).sum(axis=2)
    return table


def _tied_batches(mixtures: Mixtures, coefficients: np.ndarray) -> Iterator[_Batch]:
    weights = mixtures.weights.transpose(1, 0, 2)[:, None]
    edges = np.flatnonzero(np.diff(mixtures.codebooks, prepend=-1, append=-1)).tolist()
    runs: dict[int, list[tuple[int, np.ndarray]]] = {}
    for first, end in pairwise(edges):
        runs.setdefault(mixtures.codebooks[first], []).append((first, weights[:, :, first:end]))
    for codebook, its_runs in runs.items():
        yield _Batch(coefficients[:, codebook], its_runs)


def _continuous_batches(mixtures: Mixtures, coefficients: np.ndarray) -> Iterator[_Batch]:
    streams, codebooks, gaussians, terms = coefficients.shape
    weights = mixtures.weights.transpose(1, 0, 2)[:, :, None]
    step = max(_BATCH_GAUSSIANS // gaussians, 1)
    for first in range(0, codebooks, step):
        batch = coefficients[:, first : first + step].reshape(streams, -1, terms)
        yield _Batch(batch, [(first, weights[:, first : first + step])])


@vector_kernel
def _exponentiate(densities: np.ndarray) -> np.ndarray:
    """Turn log densities [stream, codebook, gaussian, frame] into scaled densities, in place.

    Returns [codebook, frame]: what to add to the log of a product over streams.
    """
    streams, codebooks, gaussians, frames = densities.shape
    log_scales = np.zeros((codebooks, frames), np.float32)
    best = np.empty(frames, np.float32)
    for stream in range(streams):
        for codebook in range(codebooks):
            rows = densities[stream, codebook]
            for frame in range(frames):
                best[frame] = rows[0, frame]
            for gaussian in range(1, gaussians):
                for frame in range(frames):
                    best[frame] = max(best[frame], rows[gaussian, frame])
            for gaussian in range(gaussians):
                for frame in range(frames):
                    relative = max(rows[gaussian, frame] - best[frame], NEGLIGIBLE)
                    rows[gaussian, frame] = exp32(relative + HEADROOM)
            for frame in range(frames):
                log_scales[codebook, frame] += best[frame] - HEADROOM
    return log_scales


@vector_kernel
def _store_logs(sums: np.ndarray, log_scales: np.ndarray, scores: np.ndarray, first: int) -> None:
    """Multiply `sums` [stream, codebook, senone, frame] over streams, into columns of `scores`."""
    streams, codebooks, senones, frames = sums.shape
    for codebook in range(codebooks):
        product = sums[0, codebook]
        for senone in range(senones):
            for stream in range(1, streams):
                for frame in range(frames):
                    product[senone, frame] *= sums[stream, codebook, senone, frame]
            for frame in range(frames):
                product[senone, frame] = log32(product[senone, frame]) + log_scales[codebook, frame]
        for frame in range(len(scores)):
            row = scores[frame, first + codebook * senones :]
            for senone in range(senones):
                row[senone] = product[senone, frame]
