"""Phone look-ahead: how well the frames to come suit a path's phone, or the one that it enters.

It is a backward Viterbi pass over a free loop of phones, whose states score as their best senone
in any context. It guides pruning and ordering, and enters no theory's score.

It cannot be the tree search's. That one rates pairs of phones for the eight frames in hand, and
then forgets them. Theories end at any time in the last ten seconds, so this one keeps a thousand
frames: it rates single phones, which take a fortieth of the memory, in the fast match's three
states, and relative to the best, so that different times can be compared.
"""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from decoder.stack.models import FAST_STATES
from decoder.stack.window import AHEAD, CHUNK, Window, larger, ring
from lexicon.tree import NO_PHONE

_SCALE = 0.8  # the loop is only a rough guide
_NEW_PHONE = -2.0  # keeps the loop from changing phone at every chance


@lean_kernel
def look_ahead(window: Window, of_phones: np.ndarray, stop: int) -> None:
    """Rate the future at each time of the chunk before `stop`, and those left over before it."""
    window.ahead[ring(stop), NO_PHONE] = 0.0
    for phone in range(len(of_phones)):
        window.ahead[ring(stop), phone] = 0.0
        for state in range(FAST_STATES):
            window.futures[phone, ring(stop), state] = 0.0
    for time in range(stop - 1, max(stop - CHUNK - AHEAD, 0) - 1, -1):
        _step_back(window, of_phones, time)


@inline
def _step_back(window: Window, of_phones: np.ndarray, time: int) -> None:
    """The ratings at `time`, from those a frame later. They are relative to the best."""
    ahead, futures = window.ahead[ring(time)], window.futures[:, ring(time)]
    best = onward = -np.inf
    for phone in range(len(of_phones)):
        onward = larger(onward, _through(window, of_phones, time, phone, 0) + _NEW_PHONE)
    for phone in range(len(of_phones)):
        moving = onward
        for state in range(FAST_STATES - 1, -1, -1):
            staying = _through(window, of_phones, time, phone, state)
            futures[phone, state] = larger(staying, moving)
            best, moving = larger(best, staying), staying
        ahead[phone] = moving + _NEW_PHONE
    ahead[NO_PHONE] = onward - best
    for phone in range(len(of_phones)):
        ahead[phone] -= best
        for state in range(FAST_STATES):
            futures[phone, state] -= best


@inline
def _through(window: Window, of_phones: np.ndarray, time: int, phone: int, state: int) -> float:
    """The best future that spends the next frame in a state."""
    emitted = window.scores[of_phones[phone, state], ring(time)]
    return _SCALE * emitted + window.futures[phone, ring(time + 1), state]


def end_utterance(window: Window, time: int, silence: int) -> None:
    """Let nothing but silence follow `time`."""
    ahead = window.ahead[time % len(window.ahead)]
    ahead[:] = -np.inf
    ahead[[silence, NO_PHONE]] = 0.0
