"""What recognition gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from decoder.lattice import Lattice


@dataclass(frozen=True)
class Word:
    """A word and when it was said, in seconds. Confidence, if asked for, runs from 0 to 1."""

    word: str
    start: float
    end: float
    confidence: float | None = None


@dataclass(frozen=True)
class Transcript:
    """The words of one recording, without silence and noise, and the score of their path."""

    words: tuple[Word, ...] = ()
    score: float = 0.0
    id: str = ""
    #: If asked for: distinct word sequences, best first, this one included.
    nbest: tuple[Transcript, ...] = ()
    lattice: Lattice | None = field(default=None, compare=False, repr=False)

    @property
    def text(self) -> str:
        """The words, with spaces between."""
        return " ".join(word.word for word in self.words)

    def __str__(self) -> str:
        return self.text
