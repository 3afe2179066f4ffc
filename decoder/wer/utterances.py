"""Cutting a recording's reference and hypothesis into the utterances that are aligned.

As in sclite, each channel is scored apart, and so is each segment of an STM file.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lexicon.transcripts.texts import MarkedText, Span, TimedText, channel_index

_MIXED = "several channels of a reference were scored as one, as the hypothesis names none"
_UNTIMED = "the hypothesis has no word times, so its words in ignored regions are errors"


class Utterance(NamedTuple):
    """Either side is None if only the other has this channel."""

    id: str
    reference: str | None
    hypothesis: str | None


def utterances(
    name: str, reference: str, hypothesis: str | None, doubts: dict[str, list[str]]
) -> Iterator[Utterance]:
    """The utterances of a recording. `doubts` lists its name under what may mislead."""
    said, heard = _channels(reference), _channels(hypothesis)
    if not said:
        yield Utterance(name, reference, _whole(hypothesis))
        return
    is_segmented = isinstance(reference, TimedText) and reference.kind == "segments"
    if hypothesis and not (_has_word_times(hypothesis, reference) and _can_part(said, heard)):
        if len(said) > 1:
            doubts.setdefault(_MIXED, []).append(name)
        elif any(span.is_ignored for spans in said.values() for span in spans):
            doubts.setdefault(_UNTIMED, []).append(name)
        yield Utterance(name, _whole(reference), _whole(hypothesis))
        return
    heard = _named_as(said, heard)
    for channel in sorted(said | heard):
        label = f"{name}-{channel}" if len(said | heard) > 1 else name
        words = heard.get(channel, [] if hypothesis == "" else None)
        if channel not in said:
            yield Utterance(label, None, _joined(heard[channel]))
        elif is_segmented:
            yield from _by_segment(label, said[channel], words)
        else:
            yield Utterance(
                label, _joined(said[channel]), None if words is None else _joined(words)
            )


def _channels(text: str | None) -> dict[str, list[Span]]:
    """The spans of each channel. The times of subtitles are too loose to score by."""
    channels: dict[str, list[Span]] = {}
    if isinstance(text, TimedText) and text.kind != "cues":
        for span in text.spans:
            channels.setdefault(span.channel.upper(), []).append(span)
    return channels


def _has_word_times(hypothesis: str, reference: str) -> bool:
    """Segments will do, if they are the reference's own."""
    if not (isinstance(hypothesis, TimedText) and isinstance(reference, TimedText)):
        return False
    theirs, ours = ({span[:2] for span in text.spans} for text in (hypothesis, reference))
    return hypothesis.kind == "words" or (hypothesis.kind == "segments" and theirs <= ours)


def _can_part(said: dict[str, list[Span]], heard: dict[str, list[Span]]) -> bool:
    return len(said) == 1 or "" not in heard


def _named_as(said: dict[str, list[Span]], heard: dict[str, list[Span]]) -> dict[str, list[Span]]:
    if len(said) == len(heard) == 1:
        return dict(zip(said, heard.values(), strict=True))
    if said.keys() & heard.keys():
        return heard
    names = {channel_index(name): name for name in said if channel_index(name) is not None}
    return {names.get(channel_index(name), name): spans for name, spans in heard.items()}


def _by_segment(name: str, segments: list[Span], words: list[Span] | None) -> Iterator[Utterance]:
    """A word belongs to the first segment that ends after its middle, or else to the last."""
    middles = [word.start + round(word.end - word.start, 9) / 2 for word in words or ()]
    taken = 0
    for number, segment in enumerate(segments, 1):
        first, end = taken, float(np.float32(segment.end))  # as sclite holds it
        while taken < len(middles) and (middles[taken] < end or number == len(segments)):
            taken += 1
        if not segment.is_ignored:
            heard = None if words is None else _joined(words[first:taken])
            yield Utterance(f"{name}-{number}" if segments[1:] else name, _joined([segment]), heard)


def _whole(text: str | None) -> str | None:
    if isinstance(text, TimedText) and text.kind != "cues":
        return _joined(text.spans)
    return text


def _joined(spans: Sequence[Span]) -> MarkedText:
    marked = " ".join(span.text for span in spans if not span.is_ignored)
    return MarkedText(marked, marked)
