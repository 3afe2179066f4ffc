"""Acoustic look-ahead: how well the next few frames suit a path's phone and the phone after it.

It is a backward Viterbi pass over a free loop of phones, in which each state scores as the best
senone that any context gives it. `decoder.stack.phone_lookahead` says why the stack search has its
own.
"""

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import aligned_zeros, bind
from acoustic.gmm.hmms import HmmSet
from decoder.tree.graph import PHONE_LANES, pair_width, slot_count
from decoder.tree.heaps import NEVER, larger
from decoder.tree.sharing import once_for_each

#: Frames are searched in strides, each looking at least `HORIZON` frames past its last.
STRIDE, HORIZON = 8, 14
WINDOW = STRIDE + HORIZON
_SCALE = 0.9  # below 1, since the loop is only a rough guide
_PHONE_PENALTY = -10.0  # the price of a new phone, standing in for the language model
_FLOOR = np.float32(-1e4)
#: Up to PHONE_LANES consecutive senones of one state of one phone: state * phones + phone.
_RUN = np.dtype([("group", "u4"), ("first", "u4"), ("last_lane", "i4")])


class PhoneLookahead:
    """Rates the future at each frame of a stride, from the frames that are waiting."""

    def __init__(self, hmms: HmmSet) -> None:
        phones, states = len(hmms.phones), hmms.senones.shape[1]
        width = pair_width(phones)
        self._runs = _senone_runs(hmms)
        steps = hmms.transitions[hmms.transition_ids[:phones], :, :2].transpose(2, 1, 0)
        #: [stay or move on, state, phone]
        self._steps = np.ascontiguousarray(_SCALE * np.maximum(steps, -20), np.float32)
        self._steps[1, -1] += _PHONE_PENALTY
        #: [waiting frame, state, phone]
        self._emissions = np.zeros((0, states, phones), np.float32)
        #: Scratch [phone]: the score of entering it, and last that of the best.
        self._onward = np.zeros(width, np.float32)
        #: [frame, slot, pair]: the best score after that frame, for a path that is about to enter
        #: the pair's first phone (slot 0), or is in its state s (slot s + 1). Two rows are scratch.
        shape = STRIDE + 2, slot_count(states), (phones + 1) * width
        self.futures = aligned_zeros(shape, np.float32)
        rows = np.zeros((1, 1), np.float32)
        self._best_of_groups = bind(_best_of_groups, self._runs, rows, rows)
        self._rate = bind(_rate, self._steps, self._emissions, self._onward, self.futures)

    def clear(self) -> None:
        """Drop the waiting frames."""
        self._emissions = self._emissions[:0]

    def take(self, scores: np.ndarray) -> None:
        """Add frames [frame, senone], which are float32 in C's order."""
        _, states, phones = self._emissions.shape
        added = np.full((len(scores), states * phones), _FLOOR)
        self._best_of_groups(self._runs, scores, added)
        added *= _SCALE
        self._emissions = np.concatenate([self._emissions, added.reshape(-1, states, phones)])

    def rate(self) -> None:
        """Fill `futures` for the next stride, whose frames then wait no more."""
        self._rate(self._steps, self._emissions[:WINDOW], self._onward, self.futures)
        self._emissions = self._emissions[STRIDE:]


@once_for_each
def _senone_runs(hmms: HmmSet) -> np.ndarray:
    """The senones that each state of each phone has in any context."""
    phones, states = len(hmms.phones), hmms.senones.shape[1]
    used = np.zeros((states, phones, hmms.senone_count + 1), bool)
    for phone in range(phones):
        is_its_own = np.zeros(len(hmms.senones), bool)
        is_its_own[hmms.triphones[:, phone].ravel()] = is_its_own[phone] = True
        used[np.arange(states), phone, hmms.senones[is_its_own]] = True
    edges = np.flatnonzero(np.diff(used.ravel(), prepend=False)).reshape(-1, 2).tolist()
    runs = [
        (*divmod(first, used.shape[2]), min(end - first, PHONE_LANES) - 1)
        for start, end in edges
        for first in range(start, end, PHONE_LANES)
    ]
    return np.array(runs, _RUN)


@lean_kernel
def _best_of_groups(runs: np.ndarray, scores: np.ndarray, emissions: np.ndarray) -> None:
    for frame in range(len(scores)):
        row, best = scores[frame], emissions[frame]
        for run in runs:
            if run.first + PHONE_LANES > len(row):  # a vector would reach past the end
                for senone in range(run.first, run.first + run.last_lane + 1):
                    best[run.group] = larger(best[run.group], row[senone])
                continue
            values = simd.load(row, run.first, PHONE_LANES)
            values = simd.where(simd.lane_numbers(PHONE_LANES) > run.last_lane, _FLOOR, values)
            best[run.group] = larger(best[run.group], simd.largest(values))


@lean_kernel
def _rate(
    steps: np.ndarray, emissions: np.ndarray, onward: np.ndarray, futures: np.ndarray
) -> None:
    stride, last = len(futures) - 2, len(emissions) - 1
    later = futures[0]
    for frame in range(last, -1, -1):
        now = futures[frame if frame < stride else stride + frame % 2]
        if frame == last:
            for pair in range(0, now.size, PHONE_LANES):
                simd.store(now, pair, simd.full(PHONE_LANES, np.float32(0)))
        else:
            _step_back(steps, emissions[frame + 1], onward, later, now)
        later = now


@inline
def _step_back(
    steps: np.ndarray, emitted: np.ndarray, onward: np.ndarray, later: np.ndarray, now: np.ndarray
) -> None:
    (states, phones), width, pairs = emitted.shape, len(onward), now.shape[1]
    best = NEVER
    for phone in range(phones):
        onward[phone] = emitted[0, phone] + later[1, phone * width + phones]
        best = larger(best, onward[phone])
    onward[phones] = now[0, phones * width + phones] = best
    for phone in range(phones):
        for first in range(0, width, PHONE_LANES):
            pair = phone * width + first
            ahead = simd.load(onward, first, PHONE_LANES)
            for slot in range(states, 0, -1):
                here = simd.load(later, slot * pairs + pair, PHONE_LANES) + emitted[slot - 1, phone]
                stayed, moved = here + steps[0, slot - 1, phone], ahead + steps[1, slot - 1, phone]
                simd.store(now, slot * pairs + pair, simd.maximum(stayed, moved))
                ahead = here
            simd.store(now, pair, ahead)
