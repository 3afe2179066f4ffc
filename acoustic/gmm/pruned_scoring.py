"""Senone scores from only the Gaussians that are near the best of their codebook.

About a twentieth of them are. Their weights are kept as bfloat16, in tiles of 64 senones: a
Gaussian's row of a tile is two cache lines, and a tile's sums stay in registers.

Frames pair up from the first one on. A stream that is steady over a pair is scored once, with the
mean of the two frames' log densities. That costs fewer errors than the density of their mean.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import float32

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import Index, Score, aligned_zeros
from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.scoring import HEADROOM, density_coefficients
from acoustic.gmm.vector_math import rough_exp, rough_log

#: A block fetches the tables once. Its own scores should still fit the processor's last cache.
BLOCK_FRAMES = 256
_TILE, _HALF_TILE, _LANES, _COPIED = 64, 32, 16, 8
_NEVER = float32(-1e30)
#: All dropped Gaussians count as this many at the edge of the beam, of even weight.
_DROPPED = 0.25
#: Consecutive senones of one tile, and where they stand in it.
_RUN = np.dtype([("senone", "i4"), ("column", "i4"), ("length", "i4")])


class _Tables(NamedTuple):
    coefficients: np.ndarray  # [codebook, stream, tile of Gaussians, term, Gaussian]
    weights: np.ndarray  # [tile of senones, stream and Gaussian, pair of senones]
    tile_starts: np.ndarray  # those of codebook c are tile_starts[c:c + 2]
    runs: np.ndarray  # _RUN
    run_starts: np.ndarray  # of each tile


class _Shortlists(NamedTuple):
    """The Gaussians of one codebook that count, for each frame of a block."""

    sizes: np.ndarray  # [frame, stream]; 0 where the frame before stands for this one
    gaussians: np.ndarray  # [frame, stream, place]
    densities: np.ndarray  # [frame, stream, place], scaled
    log_scales: np.ndarray  # [frame, stream]
    scratch: np.ndarray  # one frame's log densities, or a tile's scores in a pair of frames


def suits_pruning(mixtures: Mixtures) -> bool:
    """Whether the codebooks are large, and shared widely, enough for pruning to save time."""
    senones, _, gaussians = mixtures.weights.shape
    return gaussians >= _HALF_TILE and senones >= 4 * len(mixtures.means)


class PrunedScorer:
    """Drops Gaussians more than `beam` nats below the best. It keeps no state between calls.

    A stream is steady if its mean squared change is below `steady_change`, in a typical variance.
    """

    def __init__(self, mixtures: Mixtures, beam: float, steady_change: float = 0.0) -> None:
        self._streams, self._senones = mixtures.streams, len(mixtures.weights)
        self._tables, self._steady_change = _tables(mixtures), steady_change
        self._precisions = 1 / np.median(mixtures.variances, axis=(0, 2))
        dropped = np.exp(HEADROOM - beam) * _DROPPED / mixtures.weights.shape[2]
        self._pruning = float32(beam), float32(dropped)

    def score_blocks(self, features: np.ndarray) -> Iterator[np.ndarray]:
        """float32 log likelihoods [frame, senone]. Each block overwrites the one before."""
        frames = min(len(features), BLOCK_FRAMES)
        scores, lists = np.empty((frames, self._senones), float32), self._shortlists(frames)
        terms = self._terms(features)
        for start in range(0, len(features), BLOCK_FRAMES):
            block = terms[start : start + BLOCK_FRAMES]
            _score(self._tables, lists, block, *self._pruning, scores)
            yield scores[: len(block)]

    def _terms(self, features: np.ndarray) -> np.ndarray:
        """[frame, stream, term]: squares, features and 1. The second of a steady pair has zeros."""
        width = self._tables.coefficients.shape[3] // 2
        terms = np.zeros((len(features), len(self._streams), 2 * width + 1), float32)
        changes = (features[1::2] - features[:-1:2]) ** 2 * self._precisions
        is_steady = np.empty((len(changes), len(self._streams)), bool)
        for index, stream in enumerate(self._streams):
            terms[:, index, width : width + stream.stop - stream.start] = features[:, stream]
            is_steady[:, index] = changes[:, stream].mean(axis=1) < self._steady_change
        terms[..., :width], terms[..., -1] = terms[..., width:-1] ** 2, 1
        firsts, seconds = terms[:-1:2], terms[1::2]
        firsts[is_steady] = (firsts[is_steady] + seconds[is_steady]) / 2
        seconds[is_steady] = 0
        return terms

    def _shortlists(self, frames: int) -> _Shortlists:
        shape = frames, len(self._streams), self._tables.coefficients.shape[2] * _TILE
        return _Shortlists(
            sizes=np.zeros(shape[:2], np.int32),
            gaussians=np.empty(shape, np.uint32),
            densities=np.zeros(shape, float32),
            log_scales=np.zeros(shape[:2], float32),
            scratch=np.zeros(max(shape[2], 2 * _TILE), float32),
        )


def _tables(mixtures: Mixtures) -> _Tables:
    plain = density_coefficients(mixtures)
    streams, codebooks, gaussians, terms = plain.shape
    members = [np.flatnonzero(mixtures.codebooks == codebook) for codebook in range(codebooks)]
    popularity = np.array([_popularity(mixtures.weights[own]) for own in members])
    plain[..., -1] += np.log(popularity).transpose(1, 0, 2)
    padded = np.pad(plain, ((0, 0), (0, 0), (0, -gaussians % _TILE), (0, 0)))
    padded[:, :, gaussians:, -1] = _NEVER
    coefficients = aligned_zeros((codebooks, streams, padded.shape[2] // _TILE, terms, _TILE), "f4")
    coefficients[:] = padded.reshape(streams, codebooks, -1, _TILE, terms).transpose(1, 0, 2, 4, 3)

    tiles = [own[at : at + _TILE] for own in members for at in range(0, len(own), _TILE)]
    weights = aligned_zeros((len(tiles), streams * gaussians, _HALF_TILE), np.int32)
    for packed, senones in zip(weights, tiles, strict=True):
        own = mixtures.weights[np.resize(senones, _TILE)]
        own /= popularity[mixtures.codebooks[senones[0]]]
        packed[:] = _in_pairs(own.reshape(_TILE, -1)).T
    runs = [_runs(senones) for senones in tiles]
    return _Tables(
        coefficients,
        weights,
        np.cumsum([0, *(-(-len(own) // _TILE) for own in members)]),
        np.array([run for own in runs for run in own], _RUN),
        np.cumsum([0, *map(len, runs)]),
    )


def _popularity(weights: np.ndarray) -> np.ndarray:
    """[stream, Gaussian]: its mean weight in a codebook's senones, against an even share.

    That factor moves from the weights into the density, so that pruning sees it.
    """
    mean = weights.sum(axis=0) / max(len(weights), 1)
    return np.maximum(mean * weights.shape[2], float32(1e-3))


def _in_pairs(weights: np.ndarray) -> np.ndarray:
    """Two rounded weights a word. Read as a float it is the first; shifted up, the second."""
    first, second = weights.view(np.int32).reshape(2, _HALF_TILE, -1)
    low = second + 0x8000 >> 16
    return (first - low + 0x8000) & ~0xFFFF | low


def _runs(senones: np.ndarray) -> list[tuple[int, int, int]]:
    edges = np.flatnonzero(np.diff(senones, prepend=-2, append=-2) != 1).tolist()
    return [(senones[first], first, end - first) for first, end in pairwise(edges)]


@lean_kernel
def _score(
    tables: _Tables,
    lists: _Shortlists,
    terms: np.ndarray,
    beam: Score,
    dropped: Score,
    scores: np.ndarray,
) -> None:
    """A codebook at a time, so that its Gaussians and weights are fetched once for the block."""
    frames, streams, _ = terms.shape
    for codebook in range(len(tables.coefficients)):
        for stream in range(streams):
            coefficients = tables.coefficients[codebook, stream]
            for frame in range(frames):
                if terms[frame, stream, -1] == 0:
                    lists.sizes[frame, stream] = 0
                    continue
                best = _log_densities(coefficients, terms[frame, stream], lists.scratch)
                gaussians, densities = (
                    lists.gaussians[frame, stream],
                    lists.densities[frame, stream],
                )
                size = _shortlist(lists.scratch, best - beam, gaussians, densities)
                lists.sizes[frame, stream], lists.log_scales[frame, stream] = size, best - HEADROOM
            _fetch_weights(tables, codebook, stream, lists, frames)
        for frame in range(frames):
            _exponentiate(lists, frame)
        for tile in range(tables.tile_starts[codebook], tables.tile_starts[codebook + 1]):
            runs = tables.runs[tables.run_starts[tile] : tables.run_starts[tile + 1]]
            for first in range(0, frames, 2):
                second = min(first + 1, frames - 1)
                _mix_pair(tables.weights[tile], lists, first, second, dropped)
                for frame in range(first, second + 1):
                    for run in runs:
                        _copy_run(run, lists.scratch[(frame - first) * _TILE :], scores[frame])


@inline
def _log_densities(coefficients: np.ndarray, terms: np.ndarray, logs: np.ndarray) -> float32:
    """Fill `logs` for one codebook and stream, and give the best."""
    best = simd.full(_TILE, _NEVER)
    for tile in range(len(coefficients)):
        total = simd.full(_TILE, float32(0))
        for term in range(len(terms)):
            row = simd.load(coefficients, (tile * len(terms) + term) * _TILE, _TILE)
            total = simd.multiply_add(row, terms[term], total)
        simd.store(logs, tile * _TILE, total)
        best = simd.maximum(best, total)
    return simd.largest(best)


@inline
def _shortlist(logs: np.ndarray, floor: Score, gaussians: np.ndarray, kept: np.ndarray) -> Index:
    """List the Gaussians that reach `floor`, with their log densities, and give their number."""
    size = np.uint32(0)
    for first in range(0, len(gaussians), _TILE):
        reaching = ~simd.bits(simd.full(_TILE, float32(floor)) > simd.load(logs, first, _TILE))
        while reaching:
            gaussian = np.uint32(first + simd.lowest_bit(reaching))
            gaussians[size], kept[size] = gaussian, logs[gaussian]
            size, reaching = np.uint32(size + 1), reaching & reaching - 1
    return size


@inline
def _fetch_weights(
    tables: _Tables, codebook: int, stream: int, lists: _Shortlists, frames: int
) -> None:
    """Ask for the listed Gaussians' rows all at once, rather than wait for each in its turn."""
    streams, is_listed = lists.sizes.shape[1], lists.scratch
    gaussians = tables.weights.shape[1] // streams
    for gaussian in range(gaussians):
        is_listed[gaussian] = 0
    for frame in range(frames):
        for gaussian in lists.gaussians[frame, stream, : lists.sizes[frame, stream]]:
            is_listed[gaussian] = 1
    for gaussian in range(gaussians):
        if is_listed[gaussian]:
            for tile in range(tables.tile_starts[codebook], tables.tile_starts[codebook + 1]):
                start = ((tile * streams + stream) * gaussians + gaussian) * _HALF_TILE
                simd.prefetch(tables.weights, start)
                simd.prefetch(tables.weights, start + _LANES)


@inline
def _exponentiate(lists: _Shortlists, frame: int) -> None:
    for stream in range(lists.sizes.shape[1]):
        densities, log_scale = lists.densities[frame, stream], lists.log_scales[frame, stream]
        for first in range(0, lists.sizes[frame, stream], _LANES):
            logs = simd.load(densities, first, _LANES) - log_scale
            simd.store(densities, first, rough_exp(logs))


@inline
def _mix_pair(
    weights: np.ndarray, lists: _Shortlists, first: int, second: int, dropped: Score
) -> None:
    """Put the scores of a tile's senones in `scratch`, for one frame and then the other."""
    streams, products = lists.sizes.shape[1], lists.scratch
    first_scale = second_scale = scale = float32(0)
    differs = False
    total = simd.full(_TILE, float32(1))
    simd.store(products, 0, total)
    simd.store(products, _TILE, total)
    for stream in range(streams):
        rows = weights[stream * (len(weights) // streams) :]
        for place in range(2):
            frame = second if place else first
            if lists.sizes[frame, stream]:
                total, scale = (
                    _mix(rows, lists, frame, stream, dropped),
                    lists.log_scales[frame, stream],
                )
                differs |= place > 0
            simd.store(products, place * _TILE, simd.load(products, place * _TILE, _TILE) * total)
            first_scale += float32(0) if place else scale
            second_scale += scale if place else float32(0)
    logs = rough_log(simd.load(products, 0, _TILE)) + first_scale
    simd.store(products, 0, logs)
    if differs:
        logs = rough_log(simd.load(products, _TILE, _TILE)) + second_scale
    simd.store(products, _TILE, logs)


@inline
def _mix(
    rows: np.ndarray, lists: _Shortlists, frame: int, stream: int, dropped: Score
) -> simd.Vector:
    """One stream's scaled likelihoods."""
    gaussians, densities = lists.gaussians[frame, stream], lists.densities[frame, stream]
    total = simd.full(_TILE, dropped)
    for place in range(lists.sizes[frame, stream]):
        pairs = simd.load(rows, gaussians[np.uint32(place)] * _HALF_TILE, _HALF_TILE)
        weights = simd.as_float32(simd.join(pairs, pairs << 16))
        total = simd.multiply_add(weights, densities[np.uint32(place)], total)
    return total


@inline
def _copy_run(run: np.record, source: np.ndarray, scores: np.ndarray) -> None:
    """The last vector overlaps the one before, since masked stores are slow on many processors."""
    last = run.length - _COPIED
    for done in range(0, last + _COPIED if last >= 0 else 0, _COPIED):
        at = min(done, last)
        simd.store(scores, run.senone + at, simd.load(source, run.column + at, _COPIED))
    for at in range(run.length if last < 0 else 0):
        simd.store(scores, run.senone + at, simd.load(source, run.column + at, 1))
