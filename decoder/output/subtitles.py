"""Grouping timed words into cues that a viewer can read, and writing them as SRT and WebVTT."""

import math
import re
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from decoder.transcript import Word

LINE_CHARACTERS = 42
MAX_CUE_SECONDS = 7.0
MIN_CUE_SECONDS = 1.0
#: A pause this long always ends a cue.
_BREAK_SECONDS = 1.0
VTT_HEADER = "WEBVTT\n\n"

#: A cut is worth as much after a comma as after a pause this long.
_CLAUSE_SECONDS = 0.3
_CLAUSE_END = re.compile(r"[,;:.?!—–…、，。][\"'”’»)]*\W?$")

# SRT has no escapes, and its players show an entity as it is. So the first character of what they
# would obey gives way to one that looks like it.
_SRT_MARKUP = re.compile(r"<(?=/?(?:[ibus]|br|font)\b[^<>]*>)|(?<=--)>|\{(?=\\)", re.IGNORECASE)
_LOOK_ALIKES = {"<": "‹", ">": "›", "{": "｛"}
_VTT_ESCAPES = str.maketrans({"<": "&lt;", ">": "&gt;", "&": "&amp;"})


class Cue(NamedTuple):
    """One or two lines, and when they are shown."""

    start: float
    end: float
    lines: tuple[str, ...]


def make_cues(
    words: Sequence[Word], earliest: float = 0.0, *, breaks: Container[int] = ()
) -> list[Cue]:
    """Cues that stay up long enough to be read if there is room.

    They break at pauses, and before the words whose indices are in `breaks`.
    """
    groups = [group for run in _runs(words, breaks) for group in _readable_groups(run)]
    limits = [group[0].start for group in groups[1:]] + [math.inf]
    cues = []
    for group, limit in zip(groups, limits, strict=False):
        start = max(group[0].start, earliest)
        end = max(group[-1].end, min(start + MIN_CUE_SECONDS, limit))
        cues.append(Cue(start, end, _lines(group)))
    return cues


def subtitle_file(cues: Sequence[Cue], format: str) -> str:
    """A whole file of "srt" or "vtt"."""
    import pysubs2

    file = pysubs2.SSAFile()
    for cue in cues:
        # The library reads \h, \n and \N as SubStation's white space.
        text = re.sub(r"\\(?=[hnN])", "⧵", _cue_text(cue, format))
        file.append(pysubs2.SSAEvent(round(cue.start * 1000), round(cue.end * 1000), text))
    return file.to_string(format, keep_ssa_tags=True)


def srt_cues(cues: Sequence[Cue], first_number: int = 1) -> str:
    """Cues as SubRip text, which may continue a live file."""
    return "".join(
        f"{number}\n{cue_times(cue, 'srt')}\n{_cue_text(cue, 'srt')}\n\n"
        for number, cue in enumerate(cues, first_number)
    )


def vtt_cues(cues: Sequence[Cue]) -> str:
    """Cues as WebVTT text, which `VTT_HEADER` must precede."""
    return "".join(f"{cue_times(cue, 'vtt')}\n{_cue_text(cue, 'vtt')}\n\n" for cue in cues)


def cue_times(cue: Cue, format: str) -> str:
    """The line that says when a cue is shown, in "srt" or "vtt"."""
    times = f"{_clock(cue.start)} --> {_clock(cue.end)}"
    return times.replace(".", ",") if format == "srt" else times


def _runs(words: Sequence[Word], breaks: Container[int]) -> Iterator[Sequence[Word]]:
    first = 0
    for index in range(1, len(words) + 1):
        pause = words[index].start - words[index - 1].end if index < len(words) else math.inf
        if pause >= _BREAK_SECONDS or index in breaks:
            yield words[first:index]
            first = index


def _readable_groups(words: Sequence[Word]) -> list[Sequence[Word]]:
    """Halve until each group fits, at the longest pause or a clause's end near the middle."""
    if len(words) == 1 or _fits(words):
        return [words]

    def merit(index: int) -> float:
        pause = words[index].start - words[index - 1].end
        clause = _CLAUSE_SECONDS if _CLAUSE_END.search(words[index - 1].word) else 0.0
        return pause + clause - abs(index / len(words) - 0.5)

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


def _cue_text(cue: Cue, format: str) -> str:
    text = "\n".join(cue.lines)
    if format == "vtt":
        return text.translate(_VTT_ESCAPES)
    return _SRT_MARKUP.sub(lambda match: _LOOK_ALIKES[match[0]], text)


def _clock(time: float) -> str:
    seconds, milliseconds = divmod(round(time * 1000), 1000)
    minutes, seconds = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}.{milliseconds:03}"
