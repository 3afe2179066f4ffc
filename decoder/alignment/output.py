"""Alignments as text: JSON lines, CTM, Praat's TextGrid, and subtitles."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

from _lextree.errors import InputError
from decoder.alignment.cues import cues_of
from decoder.alignment.results import Alignment, Interval, WrittenWord
from decoder.alignment.retiming import has_cues, retimed_cues, with_new_times
from decoder.output.formats import format_transcript
from decoder.output.subtitles import subtitle_file
from decoder.transcript import Transcript, Word

__all__ = ["SUFFIXES", "format_alignment"]

#: Each format, and the ending of its files. `ctm` lists words, and `phone-ctm` phones.
SUFFIXES = {
    "json": ".json",
    "ctm": ".ctm",
    "phone-ctm": ".phones.ctm",
    "textgrid": ".TextGrid",
    "srt": ".srt",
    "vtt": ".vtt",
}


def format_alignment(alignment: Alignment, format: str = "json") -> str:
    """The alignment as whole lines, in one of the formats of `SUFFIXES`."""
    phones = [phone for word in alignment.words for phone in word.phones]
    match format:
        case "json":
            return _json(alignment)
        case "ctm" | "phone-ctm":
            units = alignment.words if format == "ctm" else phones
            timed = tuple(Word(unit.label, unit.start, unit.end) for unit in units)
            return format_transcript(Transcript(timed, id=alignment.id), "ctm")
        case "textgrid":
            tiers = {"words": alignment.words, "phones": phones}
            return "".join(f"{line}\n" for line in _text_grid(tiers, alignment.duration))
        case "srt" | "vtt":
            return _subtitles(alignment, format)
    raise InputError(f"the format must be one of {', '.join(SUFFIXES)}, not {format!r}")


def _written(alignment: Alignment) -> Sequence[WrittenWord]:
    """One that a program made for itself may have only `words`."""
    plain = (WrittenWord(word.label, " ", word.label, (word,), 1.0) for word in alignment.words)
    return alignment.written or list(plain)


def _subtitles(alignment: Alignment, format: str) -> str:
    if not has_cues(subtitles := alignment.transcript):
        return subtitle_file(cues_of(_written(alignment)), format)
    cues = retimed_cues(subtitles, alignment.written)
    return with_new_times(subtitles, cues, format) or subtitle_file(cues, format)


def _json(alignment: Alignment) -> str:
    words = _written(alignment)
    fields = {
        "id": alignment.id,
        "text": " ".join(word.label for word in words if word.label),
        "score": round(alignment.score, 4),
        "words": words,
        "untranscribed": [_times(*span) for span in alignment.untranscribed],
    }
    # Each word becomes a dict only as it is written, which matters for hours of them.
    return json.dumps(fields, ensure_ascii=False, default=_word_fields) + "\n"


def _word_fields(word: WrittenWord) -> dict[str, object]:
    phones = (phone for spoken in word.spoken for phone in spoken.phones)
    return {
        "word": word.label,
        **_times(word.start, word.end),
        "written": word.written,
        "confidence": word.confidence,
        "phones": [{"phone": phone.label, **_times(phone.start, phone.end)} for phone in phones],
    }


def _times(start: float | None, end: float | None) -> dict[str, float | None]:
    return {"start": start and round(start, 4), "end": end and round(end, 4)}


def _text_grid(tiers: dict[str, Sequence[Interval]], duration: float) -> Iterator[str]:
    """Praat's long text format."""
    yield from ('File type = "ooTextFile"', 'Object class = "TextGrid"', "")
    yield from _span(0, duration, indent=0)
    yield from ("tiers? <exists>", f"size = {len(tiers)}", "item []:")
    for number, (name, units) in enumerate(tiers.items(), 1):
        yield f"    item [{number}]:"
        yield from ('        class = "IntervalTier"', f'        name = "{name}"')
        yield from _span(0, duration, indent=8)
        intervals = _with_gaps(units, duration)
        yield f"        intervals: size = {len(intervals)}"
        for index, interval in enumerate(intervals, 1):
            yield f"        intervals [{index}]:"
            yield from _span(interval.start, interval.end, indent=12)
            yield '            text = "{}"'.format(interval.label.replace('"', '""'))


def _span(start: float, end: float, indent: int) -> tuple[str, str]:
    return f"{'':{indent}}xmin = {round(start, 6)}", f"{'':{indent}}xmax = {round(end, 6)}"


def _with_gaps(units: Sequence[Interval], duration: float) -> list[Interval]:
    """A tier must cover the whole recording."""
    gap, intervals = Interval("", 0.0, duration), []
    for unit in units:
        intervals += [replace(gap, end=unit.start), unit]
        gap = replace(gap, start=unit.end)
    return [interval for interval in [*intervals, gap] if interval.end > interval.start]
