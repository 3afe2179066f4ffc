"""The entries of a word list, and what they add up to."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from _lextree.errors import InputError
from lexicon.dictionary import Pronunciation
from lexicon.text import fold


class NewWord(NamedTuple):
    """A word to add. With no pronunciations, the dictionary's are used, or guessed ones."""

    word: str
    pronunciations: tuple[Pronunciation, ...] = ()
    weight: float = 1.0


@dataclass(frozen=True)
class Term:
    """A word or a phrase to listen for.

    With `sounds_like`, one or more ways to say it in plain words, it is heard as those and written
    as `text`. A weight of None is 1, unless another entry gives the same word a weight.
    """

    text: str
    _: KW_ONLY
    sounds_like: str | Sequence[str] = ()
    weight: float | None = None
    pronunciations: tuple[Pronunciation, ...] = ()


class WordList:
    """Entries, gathered by word whatever its case."""

    def __init__(self, entries: Iterable[Term | NewWord | str] = ()) -> None:
        #: The weight of each phrase.
        self.phrases: dict[tuple[str, ...], float] = {}
        #: The words that are entries of their own, and not just parts of phrases.
        self.alone: set[str] = set()
        #: Other ways to spell a word, which may be of several words.
        self.sounds_like: dict[str, tuple[str, ...]] = {}
        #: How to write a word, by its lower case, if that is not as a language model has it.
        self.written: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._spoken: dict[str, dict[Pronunciation, None]] = {}
        self._weights: dict[str, float] = {}
        for entry in entries:
            self._add(_as_term(entry))
        self.words = [
            NewWord(word, tuple(self._spoken[key]), self._weights.get(key, 1.0))
            for key, word in self._spellings.items()
        ]
        self.weights = {new.word: new.weight for new in self.words}

    def __len__(self) -> int:
        return len(self.words)

    def unboosted(self) -> "WordList":
        """The same ways to say and write words, but with no word added or made likelier."""
        copied = copy.copy(self)
        copied.weights, copied.phrases = {}, {}
        return copied

    def _add(self, term: Term) -> None:
        parts = term.text.split()
        if not parts:
            raise InputError("a word list has an entry with no word")
        given = [term.sounds_like] if isinstance(term.sounds_like, str) else term.sounds_like
        said = [" ".join(way.split()) for way in given if way.strip()]
        if len(parts) > 1 and not (said or term.pronunciations):
            phrase = tuple(self._add_word(part, term) for part in parts)
            weight = 1.0 if term.weight is None else term.weight
            self.phrases[phrase] = max(weight, self.phrases.get(phrase, 0.0))
            return
        word = self._add_word("_".join(parts), term)
        self.alone.add(word)
        if said or len(parts) > 1:
            self.written.setdefault(word.lower(), " ".join(parts))
        if said:
            self.sounds_like[word] = tuple(dict.fromkeys([*self.sounds_like.get(word, ()), *said]))

    def _add_word(self, word: str, term: Term) -> str:
        key = fold(word)
        self._spoken.setdefault(key, {}).update(dict.fromkeys(term.pronunciations))
        if term.weight is not None:
            self._weights[key] = max(term.weight, self._weights.get(key, term.weight))
        return self._spellings.setdefault(key, word)


def _as_term(entry: Term | NewWord | str) -> Term:
    if isinstance(entry, NewWord):
        return Term(entry.word, weight=entry.weight, pronunciations=tuple(entry.pronunciations))
    if not isinstance(entry, Term | str):
        raise InputError(f"a word list holds strings, Terms and NewWords, not {entry!r}")
    return Term(entry) if isinstance(entry, str) else entry
