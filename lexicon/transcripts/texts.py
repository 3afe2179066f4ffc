"""Texts that know more than their words. Each is a `str`, for whoever needs only those."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Kind = Literal["words", "segments", "cues"]
#: The text of an STM segment whose speech is not transcribed.
IGNORED = "ignore_time_segment_in_scoring"


class Span(NamedTuple):
    """What was said from `start` to `end`, in seconds. With no `channel`, in any of them."""

    start: float
    end: float
    text: str
    channel: str = ""
    #: For a cue of SubRip, WebVTT or SBV, the number of the line that has its times.
    line: int = 0

    @property
    def is_ignored(self) -> bool:
        """Whether this only marks a stretch that is left out of scoring."""
        return IGNORED in self.text.lower()


class MarkedText(str):
    """The plain reading of a text. `marked` has its alternatives and optional words."""

    marked: str

    def __new__(cls, text: str, marked: str = "") -> "MarkedText":
        self = super().__new__(cls, text)
        self.marked = marked
        return self


class TimedText(str):
    """The text of a recording, whose `spans` are its words, its segments or its subtitle cues."""

    kind: Kind
    spans: tuple[Span, ...]
    #: For subtitles, the whole of their file.
    source: str = ""

    def __new__(cls, text: str, kind: Kind = "words", spans: Iterable[Span] = ()) -> "TimedText":
        self = super().__new__(cls, text)
        self.kind, self.spans = kind, tuple(spans)
        return self

    @classmethod
    def of_words(cls, words: Iterable[tuple[float, float, str]], channel: str = "") -> "TimedText":
        """From the start, end and spelling of each word."""
        spans = [Span(start, end, word, channel) for start, end, word in words]
        return cls(" ".join(span.text for span in spans), "words", spans)


def channel_index(channel: str) -> int | None:
    """NIST calls the first two channels A and B, or 1 and 2."""
    return {"a": 0, "1": 0, "b": 1, "2": 1}.get(channel.lower())
