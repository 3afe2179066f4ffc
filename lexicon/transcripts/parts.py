"""The part of its recording that a row of a table, or a record of a manifest, is about."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lexicon.transcripts.columns import find_time_columns
from lexicon.transcripts.entries import Entry, Source

#: What a start and an end may count, for each second.
_RATES = (1, 1000, 8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 96000)


def with_times(
    entries: Sequence[Entry], records: Sequence[Mapping[str, Any]], source: Source
) -> list[Entry]:
    """Each entry with the times that its record gives.

    A start and a duration always mark a part. A start and an end do only where a recording has
    several records, since corpora of clips use them to tell where each clip came from.
    """
    is_shared = max(Counter(entry.audio or entry.id for entry in entries).values(), default=0) > 1
    return [
        entry._replace(times=_times(record, is_shared, source, entry.line))
        for entry, record in zip(entries, records, strict=True)
    ]


def _times(
    record: Mapping[str, Any], is_shared: bool, source: Source, line: int
) -> tuple[float, float] | None:
    names = find_time_columns(tuple(record))
    start, end, duration = (
        None if name is None or record[name] in (None, "") else name for name in names
    )

    def number(name: str) -> float:
        if not 0 <= (value := _number(record[name])) < 1e12:
            raise source.error(f"{name} is not a time: {str(record[name])[:40]}", line)
        return value

    if start and duration and (is_shared or not end):
        # SpeechBrain counts the start and the stop in samples, and the duration in seconds.
        length = number(end) - number(start) if end else number(duration)
        first = number(start) / min(_RATES, key=lambda rate: abs(rate * number(duration) - length))
        return first, first + number(duration)
    if start and end and is_shared:
        if number(end) < number(start):
            raise source.error("the part ends before it starts", line)
        return number(start), number(end)
    return None


def _number(written: object) -> float:
    """From `1.5`, `1,5` or `0:00:01.5`. Anything else is NaN."""
    try:
        fields = str(written).replace(",", ".").split(":")
        return sum(float(field) * 60**place for place, field in enumerate(reversed(fields[-3:])))
    except ValueError:
        return math.nan
