"""Grouping timed words into cues that a viewer can read, and writing them as SRT and WebVTT."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from decoder.transcript import Word

LINE_CHARACTERS = 42
MAX_CUE_SECONDS = 7.0
MIN_CUE_SECONDS = 1.0
#: A pause this long always ends a cue.
_BREAK_SECONDS = 1.0
VTT_HEADER = "WEBVTT\n\n"

# SRT has no escape for "&", and needs none. Its players take "<" and "{" to open markup.
_SRT_ESCAPES = str.maketrans({"<": "&lt;", ">": "&gt;", "{": "&#123;"})
_VTT_ESCAPES = str.maketrans({"<": "&lt;", ">": "&gt;", "&": "&amp;"})


class Cue(NamedTuple):
    """One or two lines, and when they are shown."""

    start: float
    end: float
    lines: tuple[str, ...]


def make_cues(words: Sequence[Word], earliest: float = 0.0) -> list[Cue]:
    """Cues that break at pauses, and stay up long enough to be read if there is room."""
    groups = [group for run in _runs(words) for group in _readable_groups(run)]
    limits = [group[0].start for group in groups[1:]] + [math.inf]
    cues = []
    for group, limit in zip(groups, limits, strict=False):
        start = max(group[0].start, earliest)
        end = max(group[-1].end, min(start + MIN_CUE_SECONDS, limit))
        cues.append(Cue(start, end, _lines(group)))
    return cues


def srt_cues(cues: Sequence[Cue], first_number: int = 1) -> str:
    """Cues as SubRip text."""
    return "".join(
        f"{number}\n{_cue_text(cue, ',', _SRT_ESCAPES)}"
        for number, cue in enumerate(cues, first_number)
    )


def vtt_cues(cues: Sequence[Cue]) -> str:
    """Cues as WebVTT text, which `VTT_HEADER` must precede."""
    return "".join(_cue_text(cue, ".", _VTT_ESCAPES) for cue in cues)


def _runs(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    first = 0
    for index in range(1, len(words) + 1):
        if index == len(words) or words[index].start - words[index - 1].end >= _BREAK_SECONDS:
            yield words[first:index]
            first = index


def _readable_groups(words: Sequence[Word]) -> list[Sequence[Word]]:
    """Halve until each group fits, at the longest pause near the middle."""
    if len(words) == 1 or _fits(words):
        return [words]

    def merit(index: int) -> float:
        return words[index].start - words[index - 1].end - abs(index / len(words) - 0.5)

    cut = max(range(1, len(words)), key=merit)
    return _readable_groups(words[:cut]) + _readable_groups(words[cut:])


def _fits(words: Sequence[Word]) -> bool:
    return (
        words[-1].end - words[0].start <= MAX_CUE_SECONDS
        and len(words) <= LINE_CHARACTERS
        and max(map(len, _lines(words))) <= LINE_CHARACTERS
    )


def _lines(words: Sequence[Word]) -> tuple[str, ...]:
    """One line if that is enough, or else the two most even ones."""
    texts = [word.word for word in words]
    if len(texts) == 1 or len(" ".join(texts)) <= LINE_CHARACTERS:
        return (" ".join(texts),)
    pairs = ((" ".join(texts[:cut]), " ".join(texts[cut:])) for cut in range(1, len(texts)))
    return min(pairs, key=lambda pair: max(map(len, pair)))


def _cue_text(cue: Cue, decimal_mark: str, escapes: dict[int, str]) -> str:
    text = "\n".join(cue.lines).translate(escapes)
    return f"{_clock(cue.start, decimal_mark)} --> {_clock(cue.end, decimal_mark)}\n{text}\n\n"


def _clock(time: float, decimal_mark: str) -> str:
    seconds, milliseconds = divmod(round(time * 1000), 1000)
    minutes, seconds = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{decimal_mark}{milliseconds:03}"
