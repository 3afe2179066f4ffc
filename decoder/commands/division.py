"""Dividing speech into commands at its pauses.

A pause may lie between two commands or inside one, so the grammar decides: speech that is no
command as a whole is cut at its longest pause, and the parts next to the cut are tried together.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from decoder.commands.spoken import Reading
from decoder.transcript import Transcript

#: In seconds. A pause can part two commands, and a long one does if both can stand alone.
_PAUSE, _LONG_PAUSE = 0.4, 1.2
#: The most parts after a cut that are tried as the rest of the command before it.
_MOST_JOINED = 3


class Attempt(NamedTuple):
    """What the search made of the frames from `first` to `end`, with times from `first`."""

    first: int
    end: int
    result: Transcript
    reading: Reading
    #: How likely the words are to be what was said, and whether that is likely enough.
    fit: float
    is_plausible: bool

    @property
    def is_command(self) -> bool:
        return self.is_plausible and self.reading.is_complete and bool(self.reading.words)

    @property
    def may_go_on(self) -> bool:
        return self.is_plausible and self.reading.may_go_on and bool(self.reading.words)


class Pause(NamedTuple):
    seconds: float
    middle: int


def find_pauses(is_speech: np.ndarray, frame_rate: float) -> list[Pause]:
    """The pauses with speech on both sides."""
    speech = np.flatnonzero(is_speech)
    gaps = np.diff(speech) - 1
    return [
        Pause(gaps[index] / frame_rate, int(speech[index] + 1 + gaps[index] // 2))
        for index in np.flatnonzero(gaps >= _PAUSE * frame_rate)
    ]


def divide(
    attempt: Callable[[int, int], Attempt], frames: int, pauses: Sequence[Pause]
) -> list[Attempt]:
    """Attempts that cover the frames: a command each, or the speech between commands."""
    attempt = cache(attempt)

    def parts(first: int, end: int) -> list[Attempt]:
        pause = max((pause for pause in pauses if first < pause.middle < end), default=None)
        if pause is None or (pause.seconds < _LONG_PAUSE and attempt(first, end).is_command):
            return [attempt(first, end)]
        (*before, left), after = parts(first, pause.middle), parts(pause.middle, end)
        are_apart = left.is_command and after[0].is_command and pause.seconds >= _LONG_PAUSE
        if left.may_go_on and not are_apart:
            for count in range(min(len(after), _MOST_JOINED), 0, -1):
                both = attempt(left.first, after[count - 1].end)
                loses_command = any(part.is_command for part in [left, *after[:count]])
                if both.is_command or (both.may_go_on and not loses_command):
                    return [*before, both, *after[count:]]
        return [*before, left, *after]

    found = parts(0, frames)
    if any(part.is_command for part in found):
        return found
    whole = attempt(0, frames)
    return [whole] if whole.is_plausible or not found[-1].may_go_on else found
