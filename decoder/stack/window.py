"""The last few seconds of senone scores, and the least upper bounds on the paths through them.

Time `t` is the moment before frame `t`. Every array here is a ring, indexed by `ring(t)`. Both
matches follow one phone through time, so a senone's scores lie side by side.
"""

from typing import NamedTuple

import numpy as np

from decoder.stack.models import FAST_STATES, Composites
from decoder.stack.settings import Rules
from lexicon.support.kernels import inline, lean_kernel

#: Frames come in chunks of at most this many, which never cross a multiple of it.
CHUNK = 64
#: A theory is a function of at most this many end times. A longer one is cut into several.
SPAN = 32
#: How far past a theory's likeliest end its next word may end.
REACH = 200 + SPAN
#: The frames that the phone look-ahead sees.
AHEAD = 7
_RING = 1024
#: How far a theory may lag behind the furthest one, before its scores are overwritten.
MOST_LAG = _RING - REACH - AHEAD - CHUNK - 2 * SPAN
#: The best path seldom falls behind the best senones by more nats a frame than this.
DECAY = 6.0
_WORST = -1e4  # a finite stand-in for an impossible senone


class Window(NamedTuple):
    """Scores are relative to their frame's best, so that different times can be compared."""

    scores: np.ndarray  # float32 [senone or composite, time]
    ahead: np.ndarray  # [time, phone]: how well it starts here, below the phone that does best
    theory_bound: np.ndarray  # Paul's least upper bound so far: the best theory to end here
    path_bound: np.ndarray  # the same over all paths, those inside a word too
    envelope: np.ndarray  # `path_bound` carried on into the future, for the group in hand


def new_window(senones: int, composites: Composites) -> Window:
    """An empty window. Rows are padded, or they would all compete for the same cache lines."""
    scores = np.empty((senones + len(composites.starts) - 1, _RING + 16), np.float32)
    ahead = np.zeros((_RING, len(composites.of_phones)))
    return Window(scores, ahead, *np.full((3, _RING), -np.inf))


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
    return larger(among_theories, window.envelope[ring(time)] - rules.beam)


@inline
def draw_envelope(window: Window, first: int, stop: int) -> None:
    """Estimate the best path at each time, even where the search has not yet been."""
    level = -np.inf
    for time in range(first, stop + 1):
        level = larger(window.path_bound[ring(time)], level - DECAY)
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
            row[frame] = larger(frames[frame, senone] - levels[frame], np.float32(_WORST))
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
    for start in range(max(0, time - AHEAD), time + count):
        _look_ahead(window, composites.of_phones, start, min(start + AHEAD, time + count))


@inline
def _look_ahead(window: Window, of_phones: np.ndarray, start: int, stop: int) -> None:
    ahead, best = window.ahead[ring(start)], -np.inf
    for phone in range(len(of_phones)):
        rows = of_phones[phone]
        begin, middle, end = window.scores[rows[0], ring(start)] + 0.0, -np.inf, -np.inf
        for time in range(start + 1, stop):
            end = larger(end, middle) + window.scores[rows[FAST_STATES - 1], ring(time)]
            middle = larger(middle, begin) + window.scores[rows[1], ring(time)]
            begin += window.scores[rows[0], ring(time)]
        ahead[phone] = larger(begin, larger(middle, end))
        best = larger(best, ahead[phone])
    for phone in range(len(of_phones)):
        ahead[phone] -= best


@lean_kernel
def close_window(window: Window, time: int, silence: int) -> None:
    """End the utterance at `time`: only silence can follow."""
    for phone in range(window.ahead.shape[1]):
        window.ahead[ring(time), phone] = 0.0 if phone == silence else -np.inf
