"""What recognition gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any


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
    #: If asked for, a `Lattice`. Lattices are built on this module, so it cannot name the type.
    lattice: Any = field(default=None, compare=False, repr=False)
    #: With a grammar, the words under each of its tags. Otherwise None.
    tags: Mapping[str, str] | None = field(default=None, hash=False)
    #: The speech was not in the grammar. There are then no words and no tags.
    rejected: bool = False
    #: With a grammar, each command of the recording, and each stretch of other speech, in order.
    commands: tuple[Transcript, ...] = ()

    @property
    def text(self) -> str:
        """The words, with spaces between."""
        return " ".join(word.word for word in self.words)

    def __str__(self) -> str:
        return self.text


def respelled(transcript: Transcript, written: Mapping[str, str]) -> Transcript:
    """The transcript with its words as they are `written`. Several words share the time of one."""
    if not written:
        return transcript
    words = []
    for word in transcript.words:
        parts = written.get(word.word.lower(), word.word).split()
        step = (word.end - word.start) / len(parts)
        edges = [word.start + step * place for place in range(len(parts))] + [word.end]
        words += [Word(p, edges[i], edges[i + 1], word.confidence) for i, p in enumerate(parts)]
    nbest = tuple(respelled(other, written) for other in transcript.nbest)
    return replace(transcript, words=tuple(words), nbest=nbest)
