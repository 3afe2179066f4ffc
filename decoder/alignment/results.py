"""What alignment gives. Times are in seconds."""

from dataclasses import dataclass

#: A start and an end.
Span = tuple[float, float]


@dataclass(frozen=True)
class Interval:
    """A word or a phone, and when it was said. A word has its phones, or else its letters."""

    label: str
    start: float
    end: float
    phones: tuple["Interval", ...] = ()


@dataclass(frozen=True)
class WrittenWord:
    """A word as the transcript has it, and the words that were said for it, if any were."""

    #: With its capitals and punctuation, and the white space that follows it.
    written: str
    space: str
    #: The form that was aligned or looked for. It is empty for a mark such as `[inaudible]`.
    label: str
    spoken: tuple[Interval, ...] = ()
    #: From 0 to 1: how well the sound bears the word out.
    confidence: float = 0.0

    @property
    def start(self) -> float | None:
        """None if it was not spoken."""
        return self.spoken[0].start if self.spoken else None

    @property
    def end(self) -> float | None:
        """None if it was not spoken."""
        return self.spoken[-1].end if self.spoken else None


@dataclass(frozen=True)
class Alignment:
    """The words of one recording."""

    #: Those that were spoken, in the form that was aligned.
    words: tuple[Interval, ...]
    duration: float
    #: The log likelihood of the best path.
    score: float
    id: str = ""
    #: Every word of the transcript, in order.
    written: tuple[WrittenWord, ...] = ()
    #: Each stretch of sound that the transcript lacks.
    untranscribed: tuple[Span, ...] = ()
    #: The transcript as it was given. If it came from subtitles, it knows their cues.
    transcript: str = ""
