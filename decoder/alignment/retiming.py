"""Giving the cues of a subtitle file the times at which they are spoken."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple, TypeGuard

import numpy as np

from decoder.alignment.results import WrittenWord
from decoder.alignment.script import split_transcript
from decoder.output.subtitles import MIN_CUE_SECONDS, Cue, cue_times
from lexicon.transcripts import Span, TimedText

#: A cue may stay up this long after its last word, if it was shown for that long before.
_LINGERING_SECONDS = 0.5
#: The most that is allowed for each word that could not be placed.
_WORD_SECONDS = 0.4
_TIMES = re.compile(r"[\d:.,]+\s*-{1,2}\s?>\s*[\d:.,]+")


class _Speech(NamedTuple):
    """When a cue's words were heard, and how many unplaced ones come before them."""

    start: float
    end: float
    unplaced: int


def has_cues(transcript: str) -> TypeGuard[TimedText]:
    """Whether it was read from subtitles."""
    return isinstance(transcript, TimedText) and transcript.kind == "cues"


def text_of_cues(subtitles: TimedText) -> str:
    """The text to align: each cue as a paragraph, in order of time."""
    return "\n\n".join(span.text for span in _in_order(subtitles))


def retimed_cues(subtitles: TimedText, written: Sequence[WrittenWord]) -> list[Cue]:
    """The cues in order of time. One with no spoken word moves as its neighbours do."""
    spans = _in_order(subtitles)
    counts = np.cumsum([0, *(len(split_transcript(span.text)) for span in spans)])
    heard = [_speech(written[first:end]) for first, end in pairwise(counts)]
    starts = list(_starts(spans, heard))
    cues = []
    for span, speech, start, limit in zip(spans, heard, starts, [*starts[1:], 0], strict=False):
        end = start + max(span.end - span.start, 0)
        if speech:
            end = max(min(end, speech.end + _LINGERING_SECONDS), start + MIN_CUE_SECONDS)
        end = min(end, limit if limit > start else math.inf)
        cues.append(Cue(start, max(end, speech.end if speech else 0), (*span.text.split("\n"),)))
    return cues


def with_new_times(subtitles: TimedText, cues: Sequence[Cue], format: str) -> str | None:
    """The file itself with only its times changed, or None if it is not in `format`."""
    lines, spans = subtitles.source.split("\n"), _in_order(subtitles)
    its_format = "vtt" if subtitles.source.lstrip().startswith("WEBVTT") else "srt"
    if its_format != format or not all(s.line and _TIMES.search(lines[s.line - 1]) for s in spans):
        return None
    for span, cue in zip(spans, cues, strict=True):
        lines[span.line - 1] = _TIMES.sub(cue_times(cue, format), lines[span.line - 1], count=1)
    return "\n".join(lines)


def _in_order(subtitles: TimedText) -> list[Span]:
    return sorted(subtitles.spans, key=lambda span: span.start)


def _speech(words: Sequence[WrittenWord]) -> _Speech | None:
    spoken = [interval for word in words for interval in word.spoken]
    unplaced = sum(bool(word.label) for word in takewhile(lambda word: not word.spoken, words))
    return _Speech(spoken[0].start, spoken[-1].end, unplaced) if spoken else None


def _starts(spans: Sequence[Span], heard: Sequence[_Speech | None]) -> Iterator[float]:
    sure = [
        (span.start, speech.start - span.start)
        for span, speech in zip(spans, heard, strict=True)
        if speech and not speech.unplaced
    ]
    times, shifts = np.transpose(sure or [(0.0, 0.0)])
    start = spoken_until = 0.0
    for span, speech in zip(spans, heard, strict=True):
        start = max(span.start + float(np.interp(span.start, times, shifts)), start)
        if speech:
            earliest = max(speech.start - speech.unplaced * _WORD_SECONDS, spoken_until)
            start, spoken_until = min(max(start, earliest), speech.start), speech.end
        yield start
