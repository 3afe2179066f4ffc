"""From a model's raw output to a shortlist of likely labels for each frame."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from _lextree import simd
from _lextree.errors import InputError
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from acoustic.gmm.vector_math import rough_exp
from lexicon.spelling import Alphabet

#: A remote label lies outside the beams. It is only for a listed word, or a last resort.
CANDIDATE = np.dtype([("label", "i4"), ("log_prob", "f4"), ("is_remote", "i4")])
#: No label is less likely than this, so that some path always survives.
LEAST_LOG_PROB = -1000.0
_LANES = 16
_HALF_PRECISION = 0.02  # how far from 1 probabilities of 16 bits may sum
_TINY = float32(-9)  # below the best score


class Shortlist(NamedTuple):
    """The candidates of frame t are `candidates[offsets[t]:offsets[t + 1]]`, best first."""

    offsets: np.ndarray
    candidates: np.ndarray  # CANDIDATE


class Sieve(NamedTuple):
    """Which labels make the shortlist. The blank and the best label always do."""

    blank: int
    boundary: int  # or NONE
    max_labels: int
    floor: float  # of log probabilities
    remote_floor: float
    boundary_beam: float


def as_scores(scores: Any, alphabet: Alphabet) -> np.ndarray:
    """An array or a tensor as float32 [frame, label], or an error that says what does not fit."""
    if hasattr(scores, "detach"):  # a torch tensor, which may have a type that numpy lacks
        scores = scores.detach().cpu().float().numpy() if scores.is_floating_point() else scores
    try:
        array = np.asarray(scores)
    except (TypeError, ValueError) as error:
        raise InputError(f"the scores are not an array [frame, label]: {error}") from None
    if array.ndim == 3 and len(array) == 1:
        array = array[0]
    if array.ndim != 2:
        advice = ": decode a batch with decode_batch" if array.ndim == 3 else ""
        raise InputError(f"the scores must be [frame, label], not of shape {array.shape}{advice}")
    if array.shape[1] != len(alphabet):
        raise InputError(_misfit(array.shape, alphabet))
    if array.dtype.kind != "f" and "float" not in array.dtype.name:
        raise InputError(f"the scores must be floating-point numbers, not {array.dtype}")
    array = np.ascontiguousarray(array, float32)
    return array if array.flags.carray else array.copy()  # or the kernel would be compiled again


def _misfit(shape: tuple[int, ...], alphabet: Alphabet) -> str:
    count, blank = len(alphabet), alphabet.labels[alphabet.blank]
    cause = f"the scores have shape {shape}, but there are {count} labels with the blank"
    if shape[0] == count:
        return f"{cause}: transpose them to [frame, label]"
    if shape[1] == count - 1 and not blank:
        return f"{cause}: if the blank is among the labels that you gave, name it with blank="
    if shape[1] == count + 1:
        return f"{cause}, taken to be {blank!r}: if it is another column, list it as ''"
    return f"{cause}: give one label for each column, special tokens too"


@lean_kernel
def make_shortlist(scores: np.ndarray, sieve: Sieve, shortlist: Shortlist) -> int:
    """Fill the shortlist. Gives a frame that holds NaN or infinity, or else NONE.

    Each frame is judged alone to hold probabilities or logits, so blocks may be cut anywhere.
    """
    first = 0
    for frame in range(len(scores)):
        row, listed = scores[frame], shortlist.candidates[first:]
        top = _largest(row)
        if _holds_probabilities(row, top):
            count = _select(row, sieve, min(top, math.exp(sieve.remote_floor)), listed)
            for candidate in listed[:count]:
                candidate.log_prob = max(np.log(candidate.log_prob), LEAST_LOG_PROB)
        elif _is_padding(row, top):
            count, listed[0].label, listed[0].log_prob = 1, sieve.blank, 0.0
        else:
            norm = _log_of_sum(row, top)
            if not math.isfinite(norm):
                return frame
            count = _select(row, sieve, min(top, norm + sieve.remote_floor), listed)
            for candidate in listed[:count]:
                candidate.log_prob = max(candidate.log_prob - norm, LEAST_LOG_PROB)
        _mark_remote(listed[:count], sieve)
        first += count
        shortlist.offsets[frame + 1] = first
    return NONE


@inline
def _largest(row: np.ndarray) -> Any:
    """It overlooks NaN."""
    lanes, whole = simd.full(_LANES, float32(-np.inf)), len(row) - len(row) % _LANES
    for first in range(0, whole, _LANES):
        lanes = simd.maximum(lanes, simd.load(row, first, _LANES))
    top = simd.largest(lanes)
    for score in row[whole:]:
        top = score if score > top else top
    return top


@inline
def _holds_probabilities(row: np.ndarray, top: Any) -> bool:
    if not 0 < top < 1 + _HALF_PRECISION:
        return False
    total = float32(0)
    for score in row:
        if score < 0:
            return False
        total += score
    return bool(abs(total - 1) < _HALF_PRECISION)


@inline
def _is_padding(row: np.ndarray, top: Any) -> bool:
    """Batches are filled up with one number, such as 0 or -100, that is no log probability."""
    for score in row:
        if score != top:
            return False
    return top < np.inf and abs(top + math.log(len(row))) > _HALF_PRECISION


@inline
def _log_of_sum(row: np.ndarray, top: Any) -> float:
    """The softmax's normaliser, or NaN if a score is. The many tiny terms are summed roughly."""
    lanes, whole, total = simd.full(_LANES, float32(0)), len(row) - len(row) % _LANES, 0.0
    for first in range(0, whole, _LANES):
        below = simd.load(row, first, _LANES) - top
        is_tiny = simd.full(_LANES, _TINY) > below
        terms = rough_exp(simd.maximum(below, float32(-80)))
        lanes = lanes + simd.where(is_tiny, terms, float32(0))
        others = ~np.int64(simd.bits(is_tiny)) & (1 << _LANES) - 1
        while others:
            total += math.exp(row[first + simd.lowest_bit(others)] - top)
            others &= others - 1
    for score in row[whole:]:
        total += math.exp(score - top)
    return top + math.log(total + _sum_of_lanes(lanes))


@inline
def _sum_of_lanes(lanes: simd.Vector) -> Any:
    """The largest of their running sums, since none is negative."""
    lanes = lanes + simd.shift_up(lanes, 1, float32(0))
    lanes = lanes + simd.shift_up(lanes, 2, float32(0))
    lanes = lanes + simd.shift_up(lanes, 4, float32(0))
    return simd.largest(lanes + simd.shift_up(lanes, 8, float32(0)))


@inline
def _select(row: np.ndarray, sieve: Sieve, least: float, listed: np.ndarray) -> int:
    """List the best labels that score at least `least`, and the blank. Gives how many."""
    count, bar = 0, float32(least)
    for first in range(0, len(row), _LANES):
        end = min(first + _LANES, len(row))
        if end - first < _LANES or simd.largest(simd.load(row, first, _LANES)) >= bar:
            for label in range(first, end):
                if row[label] >= bar and label != sieve.blank:
                    count = min(_insert(listed, count, label, row[label]), sieve.max_labels)
    return _insert(listed, count, sieve.blank, row[sieve.blank])


@inline
def _mark_remote(listed: np.ndarray, sieve: Sieve) -> None:
    best = listed[0]
    best.is_remote = False
    for other in listed[1:]:
        is_boundary = sieve.boundary == best.label or sieve.boundary == other.label
        is_far = is_boundary and best.log_prob - other.log_prob > sieve.boundary_beam
        other.is_remote = is_far or other.log_prob < sieve.floor


@inline
def _insert(listed: np.ndarray, count: int, label: int, score: Any) -> int:
    hole = count
    while hole > 0 and listed[hole - 1].log_prob < score:
        listed[hole] = listed[hole - 1]
        hole -= 1
    listed[hole].label, listed[hole].log_prob = label, score
    return count + 1
