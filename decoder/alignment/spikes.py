"""From the spikes with which a CTC model marks letters to the sound of whole words."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from decoder.alignment.results import Interval, WrittenWord


def widened(
    written: Sequence[WrittenWord], lead: float, lag: float, duration: float
) -> list[WrittenWord]:
    """Each word begins `lead` seconds sooner, and ends `lag` later or as the next begins."""
    starts = [spoken.start - lead for word in written for spoken in word.spoken]
    limits = iter([*starts[1:], duration])

    def widen(word: Interval) -> Interval:
        starts = [phone.start - lead for phone in word.phones or (word,)]
        edges = [round(max(time, 0.0), 6) for time in (*starts, min(word.end + lag, next(limits)))]
        spans = zip(word.phones, pairwise(edges), strict=False)
        phones = tuple(Interval(phone.label, *span) for phone, span in spans)
        return Interval(word.label, edges[0], edges[-1], phones)

    return [replace(word, spoken=tuple(map(widen, word.spoken))) for word in written]
