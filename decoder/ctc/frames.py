"""From a model's raw output to a shortlist of likely labels for each frame."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from _lextree.errors import InputError
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from acoustic.gmm.vector_math import exp32, largest32
from lexicon.spelling import Alphabet

#: A remote label lies outside the beams. It is only for a listed word, or a last resort.
CANDIDATE = np.dtype([("label", "i4"), ("log_prob", "f4"), ("is_remote", "i4")])
#: No label is less likely than this, so that some path always survives.
LEAST_LOG_PROB = -1000.0
_RUN = 128  # labels that are tested at once, since nearly all fail
_HALF_PRECISION = 0.02  # how far from 1 probabilities of 16 bits may sum
_FIXED_POINT = float32(1 << 30)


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
        top = largest32(row)
        if _count_from(row, float32(-np.inf)) < len(row) or top == np.inf:
            return frame
        if _holds_probabilities(row, top):
            count = _select(row, sieve, min(top, math.exp(sieve.remote_floor)), listed)
            for candidate in listed[:count]:
                candidate.log_prob = max(np.log(candidate.log_prob), LEAST_LOG_PROB)
        elif _is_padding(row, top):
            count, listed[0].label, listed[0].log_prob = 1, sieve.blank, 0.0
        else:
            norm = top + math.log(_sum_of_exps(row, top))
            count = _select(row, sieve, min(top, norm + sieve.remote_floor), listed)
            for candidate in listed[:count]:
                candidate.log_prob = max(candidate.log_prob - norm, LEAST_LOG_PROB)
        _mark_remote(listed[:count], sieve)
        first += count
        shortlist.offsets[frame + 1] = first
    return NONE


@inline
def _holds_probabilities(row: np.ndarray, top: Any) -> bool:
    if not 0 < top < 1 + _HALF_PRECISION:
        return False
    return _count_from(row, float32(0)) == len(row) and abs(row.sum() - 1) < _HALF_PRECISION


@inline
def _sum_of_exps(row: np.ndarray, top: Any) -> float:
    """It adds integers, since a sum of floats may not be reordered into vectors."""
    total = 0
    for label in range(len(row)):
        total += np.int32(exp32(max(row[label] - top, float32(-80))) * _FIXED_POINT)
    return total / float(_FIXED_POINT)


@inline
def _is_padding(row: np.ndarray, top: Any) -> bool:
    """Batches are filled up with one number, such as 0 or -100, that is no log probability."""
    is_flat = row[-1] == top and _count_from(row, top) == len(row)
    return is_flat and abs(top + math.log(len(row))) > _HALF_PRECISION


@inline
def _select(row: np.ndarray, sieve: Sieve, least: float, listed: np.ndarray) -> int:
    """List the best labels that score at least `least`, and the blank. Gives how many."""
    count, bar = 0, float32(least)
    for first in range(0, len(row), _RUN):
        run = row[first : first + _RUN]
        if _count_from(run, bar):
            for label in range(first, first + len(run)):
                if row[label] >= bar and label != sieve.blank:
                    count = min(_insert(listed, count, label, row[label]), sieve.max_labels)
    return _insert(listed, count, sieve.blank, row[sieve.blank])


@inline
def _count_from(run: np.ndarray, least: Any) -> Any:
    """How many scores are at least this. NaN never is."""
    count = np.int32(0)
    for label in range(len(run)):
        count = np.int32(count + np.int32(run[label] >= least))
    return count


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
