"""The last few seconds of senone scores, and the least upper bounds on the paths through them.

Time `t` is the moment before frame `t`. Every array here is a ring, indexed by `ring(t)`. Both
matches follow one phone through time, so a senone's scores lie side by side.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from decoder.stack.models import FAST_STATES, Composites
from decoder.stack.settings import Rules

#: Frames come in chunks of at most this many, which never cross a multiple of it.
CHUNK = 64
#: A theory is a function of at most this many end times. A longer one is cut into several.
SPAN = 32
#: How far past a theory's likeliest end its next word may end.
REACH = 200 + SPAN
#: The fewest frames that the phone look-ahead sees.
AHEAD = 16
_RING = 1024
#: How far a theory may lag behind the furthest one, before its scores are overwritten.
MOST_LAG = _RING - REACH - AHEAD - CHUNK - 2 * SPAN
#: The best path seldom falls behind the best senones by more nats a frame than this.
_DECAY = 8.0
_WORST = np.float32(-1e4)  # a finite stand-in for an impossible senone


class Window(NamedTuple):
    """Scores are relative to their frame's best, so that different times can be compared."""

    scores: np.ndarray  # float32 [senone or composite, time]
    ahead: np.ndarray  # [time, phone]: the look-ahead of entering it; at NO_PHONE, of the best
    futures: np.ndarray  # [phone, time, state]: the look-ahead of being in it
    theory_bound: np.ndarray  # Paul's least upper bound so far: the best theory to end here
    path_bound: np.ndarray  # the same over all paths, those inside a word too
    envelope: np.ndarray  # `path_bound` carried on into the future, for the group in hand


def new_window(senones: int, composites: Composites) -> Window:
    """An empty window. Rows are padded, or they would all compete for the same cache lines."""
    scores = np.empty((senones + len(composites.starts) - 1, _RING + 16), np.float32)
    phones = len(composites.of_phones)
    ahead, futures = np.zeros((_RING, phones + 1)), np.zeros((phones, _RING + 4, FAST_STATES))
    return Window(scores, ahead, futures, *np.full((3, _RING), -np.inf))


@inline
def ring(time: int) -> int:
    return time & (_RING - 1)


@inline
def larger(a: float, b: float) -> float:
    """`max` in one instruction: no score is NaN."""
    return a if a > b else b


@inline
def raise_bound(bound: np.ndarray, time: int, score: float) -> None:
    bound[ring(time)] = larger(bound[ring(time)], score)


@inline
def lowest_theory(window: Window, rules: Rules, time: int) -> float:
    """The score that a new theory must beat, to end at `time`."""
    among_theories = window.theory_bound[ring(time)] - rules.word_beam
    return larger(among_theories, window.envelope[ring(time)] - rules.end_beam)


@inline
def margin_offset(window: Window, time: int, phone: int) -> float:
    """What turns the score of a path about to enter `phone` into its margin over the envelope."""
    return window.ahead[ring(time), phone] - window.envelope[ring(time)]


@inline
def extend_envelope(window: Window, first: int, stop: int) -> None:
    """Estimate the best path at each time, even where the search has not yet been."""
    level = -np.inf
    for time in range(first, stop + 1):
        level = larger(window.path_bound[ring(time)], level - _DECAY)
        window.envelope[ring(time)] = level


@lean_kernel
def add_frames(
    window: Window, composites: Composites, frames: np.ndarray, levels: np.ndarray, time: int
) -> None:
    """Append a chunk of `frames`, each less its level, at `time`."""
    count, senones = frames.shape
    first = ring(time)
    for senone in range(senones):
        row = window.scores[senone, first:]
        for frame in range(count):
            score = frames[frame, senone] - levels[frame]
            row[frame] = score if score > _WORST else _WORST
    for composite in range(len(composites.starts) - 1):
        row = window.scores[senones + composite, first:]
        for frame in range(count):
            row[frame] = _WORST
        for member in range(composites.starts[composite], composites.starts[composite + 1]):
            other = window.scores[composites.senones[member], first:]
            for frame in range(count):
                row[frame] = larger(row[frame], other[frame])
    for new in range(time + 1, time + count + 1):
        window.theory_bound[ring(new)] = window.path_bound[ring(new)] = -np.inf
