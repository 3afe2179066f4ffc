"""What any speech at all would score: the yardstick for keywords, commands and confidences."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from _lextree import simd
from _lextree.errors import InputError
from _lextree.kernels import lean_kernel
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.vector_math import exp32, rough_exp
from acoustic.scorer import Scorer
from lexicon.spelling import Alphabet

#: No unit counts as further below the background than this, so that -inf does no harm.
FLOOR = np.float32(-60)
_NOTHING = np.float32(-1e30)
#: The weight of silence in the background of HMMs.
SILENCE_LOG_PROB = np.float32(-3)
_LANES = 16


class Levels(NamedTuple):
    """For each frame, the background's log score, and how far above it silence or noise scores."""

    background: np.ndarray
    silence: np.ndarray

    def followed_by(self, later: Iterable["Levels"]) -> "Levels":
        """Those of several blocks together."""
        return Levels(*map(np.concatenate, zip(self, *later, strict=True)))


class Background:
    """With HMMs it is a mixture of silence and of all senones alike. With CTC, the best label."""

    def __init__(self, scorer: Scorer) -> None:
        units = scorer.units
        self.alphabet: Alphabet | None = None
        if isinstance(units, HmmSet):
            fillers = getattr(scorer, "fillers", {}).values()
            phones = [units.silence, *(units.phones.index(phone) for phone in fillers)]
            self._width, self._silent = units.senone_count, np.unique(units.senones[phones])
            self._pause = units.senones[units.silence]
        else:
            self.alphabet = Alphabet(units, blank=getattr(scorer, "blank", None))
            self._width, self._pause = len(self.alphabet), np.array([self.alphabet.blank])
            self._silent = np.flatnonzero([not text for text in self.alphabet.texts])

    def checked(self, scores: np.ndarray) -> np.ndarray:
        """A block of scores as kernels take it."""
        if np.ndim(scores) != 2 or scores.shape[1] != self._width:
            raise InputError(f"scores must be [frame, {self._width} units], not {np.shape(scores)}")
        return np.require(scores, np.float32, ["C", "W"])

    def levels(self, scores: np.ndarray) -> Levels:
        """Those of a block of scores."""
        scores = self.checked(scores)
        silence = np.fmax(scores[:, self._silent].max(axis=1), _NOTHING)
        if self.alphabet is None:
            speech = np.fmax(_log_means(scores), _NOTHING)
            background = np.logaddexp(speech, silence + SILENCE_LOG_PROB)
        else:
            background = np.fmax(scores.max(axis=1), _NOTHING)
        return Levels(background, np.fmax(silence - background, FLOOR))

    def silence(self, frames: int) -> np.ndarray:
        """Scores that stand in for a pause which was not scored."""
        scores = np.full((frames, self._width), FLOOR, np.float32)
        scores[:, self._pause] = 0
        return scores


def _log_means(scores: np.ndarray) -> np.ndarray:
    """The log of each frame's mean likelihood."""
    peaks, sums = np.empty(len(scores), np.float32), np.empty((len(scores), _LANES), np.float32)
    _sum_below_peaks(scores, peaks, sums)
    return peaks + np.log(sums.sum(axis=1) / scores.shape[1])


@lean_kernel
def _sum_below_peaks(scores: np.ndarray, peaks: np.ndarray, sums: np.ndarray) -> None:
    for frame in range(len(scores)):
        row = scores[frame]
        whole = len(row) - len(row) % _LANES
        bests, total = simd.full(_LANES, _NOTHING), simd.full(_LANES, np.float32(0))
        for first in range(0, whole, _LANES):
            bests = simd.maximum(bests, simd.load(row, first, _LANES))
        peak = simd.largest(bests)
        for unit in range(whole, len(row)):
            peak = max(peak, row[unit])
        for first in range(0, whole, _LANES):
            total = total + rough_exp(simd.maximum(simd.load(row, first, _LANES) - peak, FLOOR))
        simd.store(sums, frame * _LANES, total)
        for unit in range(whole, len(row)):
            sums[frame, 0] += exp32(max(row[unit] - peak, FLOOR))
        peaks[frame] = peak
