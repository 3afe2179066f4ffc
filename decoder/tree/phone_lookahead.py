"""Acoustic look-ahead: how well the next few frames suit a path's phone and the phone after it.

It is a backward Viterbi pass over a free loop of phones, in which each state scores as the best
senone that any context gives it.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import Score
from acoustic.gmm.hmms import HmmSet
from decoder.tree.graph import pair_width

#: Frames are searched in strides, each looking at least `HORIZON` frames past its last.
STRIDE, HORIZON = 8, 8
_TRUST = 0.8  # below 1, since the loop is only a rough guide
_SWITCH = -8.0  # the price of a new phone, standing in for the language model
_FLOOR = -1e4


class PhoneLoop(NamedTuple):
    """The senones of state s of phone p are `senones[starts[i]:starts[i + 1]]`, i = s * P + p."""

    starts: np.ndarray
    senones: np.ndarray
    steps: np.ndarray  # [stay or move on, state, phone]
    emissions: np.ndarray  # [frame of the window, state, phone]
    onward: np.ndarray  # [phone]: the score of entering it, and last that of the best


class PhoneLookahead:
    """Holds back a window of senone scores, and rates the future at each of its first frames."""

    def __init__(self, hmms: HmmSet) -> None:
        phones, states = len(hmms.phones), hmms.senones.shape[1]
        used = np.zeros((phones, len(hmms.senones)), bool)
        for phone in range(phones):
            used[phone, hmms.triphones[:, phone]] = used[phone, phone] = True
        groups = [
            np.flatnonzero(np.bincount(hmms.senones[used[phone], state]))
            for state in range(states)
            for phone in range(phones)
        ]
        steps = hmms.transitions[hmms.transition_ids[:phones], :, :2].transpose(2, 1, 0)
        size, width = STRIDE + HORIZON, pair_width(phones)
        self._loop = PhoneLoop(
            starts=np.cumsum([0, *map(len, groups)]),
            senones=np.concatenate(groups).astype(np.uint32),
            steps=np.ascontiguousarray(_TRUST * np.maximum(steps, -20), np.float32),
            emissions=np.zeros((size, states, phones), np.float32),
            onward=np.zeros(width, np.float32),
        )
        #: A ring: frame t is row t % size.
        self.scores = np.zeros((size, hmms.senone_count), np.float32)
        #: [t % STRIDE, slot, pair]: the best score after frame t, for a path that is about to enter
        #: the pair's first phone (slot 0), or is in its state s (slot s + 1). Two rows are scratch.
        self.futures = np.zeros((STRIDE + 2, states + 1, (phones + 1) * width), np.float32)
        self.received = 0

    def take(self, scores: np.ndarray, searched: int) -> int:
        """Add as many frames as the window has room for, and give their number."""
        count = min(len(scores), searched + len(self.scores) - self.received)
        _take(self._loop, self.scores, self.received, scores[:count])
        self.received += count
        return count

    def rate(self, searched: int) -> None:
        """Fill `futures` for the stride that begins at frame `searched`."""
        _rate(self._loop, self.futures, searched, self.received)


@lean_kernel
def _take(loop: PhoneLoop, ring: np.ndarray, first: int, scores: np.ndarray) -> None:
    _, states, phones = loop.emissions.shape
    for frame in range(len(scores)):
        row = (first + frame) % len(ring)
        given, kept = scores[frame], ring[row]
        for senone in range(len(kept)):
            kept[senone] = given[senone]
        for group in range(states * phones):
            best = np.float32(_FLOOR)
            for senone in loop.senones[loop.starts[group] : loop.starts[group + 1]]:
                best = kept[senone] if kept[senone] > best else best
            loop.emissions[row, group // phones, group % phones] = _TRUST * best


@lean_kernel
def _rate(loop: PhoneLoop, futures: np.ndarray, first: int, end: int) -> None:
    stride = len(futures) - 2
    later = futures[0]
    for frame in range(end - 1, first - 1, -1):
        now = futures[frame - first if frame - first < stride else stride + frame % 2]
        if frame == end - 1:
            for slot in range(now.shape[0]):
                for pair in range(now.shape[1]):
                    now[slot, pair] = 0
        else:
            _step_back(loop, loop.emissions[(frame + 1) % len(loop.emissions)], later, now)
        later = now


@inline
def _step_back(loop: PhoneLoop, emitted: np.ndarray, later: np.ndarray, now: np.ndarray) -> None:
    states, phones = emitted.shape
    onward, width = loop.onward, len(loop.onward)
    onward[phones] = -np.inf
    for phone in range(phones):
        onward[phone] = emitted[0, phone] + later[1, phone * width + phones]
        onward[phones] = max(onward[phones], onward[phone])
    now[0, phones * width + phones] = onward[phones]
    for phone in range(phones):
        pairs = slice(phone * width, (phone + 1) * width)
        never = np.float32(-np.inf)
        _better(now[0, pairs], later[1, pairs], emitted[0, phone], onward, never)
        for state in range(states):
            stay = loop.steps[0, state, phone] + emitted[state, phone]
            move, ahead = loop.steps[1, state, phone] + np.float32(_SWITCH), onward
            if state + 1 < states:
                move = loop.steps[1, state, phone] + emitted[state + 1, phone]
                ahead = later[state + 2, pairs]
            _better(now[state + 1, pairs], later[state + 1, pairs], stay, ahead, move)


@inline
def _better(
    out: np.ndarray, one: np.ndarray, to_one: Score, two: np.ndarray, to_two: Score
) -> None:
    for index in range(len(out)):
        first, second = one[index] + to_one, two[index] + to_two
        out[index] = first if first > second else second
