"""Finding a pronunciation for each word of a language model, and caching the tree of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import lexicon
from _lextree.arrayfile import Bundle
from _lextree.cache import Ingredient, cached
from _lextree.default_model import default_model_path
from _lextree.errors import InputError, StrPath, examples, log
from decoder.network import network
from lexicon.dictionary import Dictionary, Pronunciation, read_dictionary
from lexicon.text import fold
from lexicon.tree import PrefixTree
from lexicon.vocabulary import SPECIAL_WORDS, Vocabulary

if TYPE_CHECKING:
    from lexicon.letter_to_sound import LetterToSound


class NoCommonWord(InputError):
    """The dictionary has none of the vocabulary's words."""


class Pronouncer:
    """Takes pronunciations from a dictionary, and then from letter-to-sound.

    `model` is a scorer of senones, with `fillers`.
    """

    def __init__(
        self,
        source: StrPath | Dictionary | None,
        vocabulary: Vocabulary,
        model: Any,
        *,
        guess: bool,
        is_default_lm: bool,
        encoding: str | None,
    ) -> None:
        self._source, self._encoding = source, encoding
        self._vocabulary, self.phones = vocabulary, tuple(model.units.phones)
        self._fillers = sorted(map(fold, model.fillers))
        self._guess, self.is_default_lm = guess, is_default_lm
        self._is_default, self._has_reported = is_default_lm and source is None, False

    @cached_property
    def given(self) -> Dictionary:
        """The user's dictionary, or the default one. A warm start never needs it."""
        if isinstance(self._source, Dictionary):
            return self._source
        return read_dictionary(self._source, encoding=self._encoding, phones=self.phones)

    @cached_property
    def dictionary(self) -> Dictionary:
        """Every pronunciation, guessed ones included."""
        # No guesses for the default model, so that a small dictionary can limit its vocabulary.
        if self.is_default_lm or not (self._guess and self._unknown):
            return self.given
        from lexicon.letter_to_sound import guess_pronunciations

        guesses = guess_pronunciations(self.given, [self._vocabulary[i] for i in self._unknown])
        return self.given.extended({word: [best] for word, best in guesses.items()})

    def guess(self, word: str, count: int) -> list[Pronunciation]:
        """Up to `count` pronunciations from letter-to-sound, if guessing is allowed."""
        return self._rules.pronounce(word, count) if self._guess else []

    def tree(self, unmentioned: Iterable[int] = ()) -> PrefixTree:
        """The prefix tree. The first call says which words were guessed, and which are lacking."""
        arrays = self._built.arrays
        if not self._has_reported:
            self._has_reported, skipped = True, set(unmentioned)
            guessed, lacking = (
                [self._vocabulary[i] for i in arrays[name].tolist() if i not in skipped]
                for name in ("guessed", "lacking")
            )
            if guessed:
                log.info("guessed how to say %s", counted(guessed))
            if lacking:
                log.warning("the dictionary lacks, so we cannot recognise, %s", counted(lacking))
        return PrefixTree(*(arrays[name] for name in PrefixTree._fields))

    @cached_property
    def _rules(self) -> LetterToSound:
        from lexicon.letter_to_sound import LetterToSound

        return LetterToSound(self.given)

    @cached_property
    def _unknown(self) -> list[int]:
        """The ids of the words that are to be spoken, and that the given dictionary lacks."""
        unspoken, given = {*self._fillers, *SPECIAL_WORDS}, self.given
        words = enumerate(self._vocabulary.words)
        return [i for i, word in words if word not in given and fold(word) not in unspoken]

    @cached_property
    def _built(self) -> Bundle:
        source = self._source
        if source is None or (not isinstance(source, Dictionary) and Path(source).is_file()):
            return cached("trees", self._ingredients(), self._build)
        return self._build()

    def _build(self) -> Bundle:
        # A dictionary for another language must not be papered over with guesses.
        if not any(word in self.given for word in self._vocabulary):
            path = None if isinstance(self._source, Dictionary) else self._source
            raise NoCommonWord("the dictionary and the language model have no word in common", path)
        tree = network.pronunciation_tree(self.dictionary, self._vocabulary, self.phones)
        unknown = np.array([] if self._is_default else self._unknown, np.int32)
        is_guessed = np.isin(unknown, tree.word)
        notes = {"guessed": unknown[is_guessed], "lacking": unknown[~is_guessed]}
        return Bundle({}, tree._asdict() | notes)

    def _ingredients(self) -> Iterator[Ingredient]:
        assert not isinstance(self._source, Dictionary)
        yield Path(self._source or default_model_path("cmudict-en-us.dict"))
        yield "\n".join(self._vocabulary)
        yield repr((self._encoding, self.phones, self._fillers))
        yield repr((self._guess, self.is_default_lm, self._is_default))
        yield from sorted(Path(lexicon.__file__).parent.glob("*.py"))
        yield from sorted(Path(lexicon.__file__).parent.glob("letter_to_sound/*.py"))
        yield from (Path(__file__), Path(network.__file__))


def counted(words: list[str]) -> str:
    """Words for a message."""
    plural = "s" if len(words) > 1 else ""
    return f"{len(words):,} word{plural} of the language model: {examples(words)}"
