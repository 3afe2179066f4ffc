"""Finding a pronunciation for each word of a language model, and caching the tree of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import lexicon
from _lextree.arrayfile import Bundle
from _lextree.cache import Ingredient, cached
from _lextree.default_model import default_model_path
from _lextree.errors import InputError, StrPath, examples, log
from acoustic import AcousticModel
from decoder.network import network
from lexicon.dictionary import Dictionary, read_dictionary
from lexicon.text import fold
from lexicon.tree import PrefixTree
from lexicon.vocabulary import SPECIAL_WORDS, Vocabulary
from lexicon.word_list import NewWord

#: The few words that a user lists can afford more guesses than a whole vocabulary can.
_GUESSES_FOR_A_NAME = 3


class Pronouncer:
    """Takes pronunciations from a dictionary, then from new words, then from letter-to-sound."""

    def __init__(
        self,
        source: StrPath | Dictionary | None,
        vocabulary: Vocabulary,
        model: AcousticModel,
        *,
        new_words: Sequence[NewWord],
        guess: bool,
        is_default_lm: bool,
        encoding: str | None,
    ) -> None:
        self._source, self._encoding = source, encoding
        self._vocabulary, self._phones = vocabulary, model.hmms.phones
        self._fillers = sorted(map(fold, model.fillers))
        self._new_words = new_words
        self._guess, self._is_default_lm = guess, is_default_lm

    @cached_property
    def dictionary(self) -> Dictionary:
        """Every pronunciation, guessed ones included. A warm start never needs it."""
        lacking = self._lacking(self._given) if self._guess else []
        names = [new.word for new in self._new_words if self._guess and new.word not in self._given]
        if self._is_default_lm:
            lacking = []  # so that a small dictionary can limit the vocabulary
        if not (lacking or names):
            return self._given
        from lexicon.letter_to_sound import LetterToSound, guess_pronunciations

        guesses = {word: [best] for word, best in guess_pronunciations(self._read, lacking).items()}
        if names:
            rules = LetterToSound(self._read)
            guesses |= {name: rules.pronounce(name, _GUESSES_FOR_A_NAME) for name in names}
        return self._given.extended(guesses)

    def tree(self) -> PrefixTree:
        """The prefix tree. It says which words were guessed, and which cannot be recognised."""
        source = self._source
        if source is None or (not isinstance(source, Dictionary) and Path(source).is_file()):
            meta, arrays = cached("trees", self._ingredients(), self._build)
        else:
            meta, arrays = self._build()
        if meta["guessed"]:
            log.info("guessed how to say %s", meta["guessed"])
        if meta["lacking"]:
            log.warning("the dictionary lacks, so we cannot recognise, %s", meta["lacking"])
        return PrefixTree(**arrays)

    @cached_property
    def _read(self) -> Dictionary:
        if isinstance(self._source, Dictionary):
            return self._source
        return read_dictionary(self._source, encoding=self._encoding, phones=self._phones)

    @cached_property
    def _given(self) -> Dictionary:
        spoken = {new.word: new.pronunciations for new in self._new_words if new.pronunciations}
        return self._read.extended(spoken) if spoken else self._read

    def _lacking(self, dictionary: Dictionary) -> list[str]:
        words = self._vocabulary.words[len(SPECIAL_WORDS) :]
        unspoken = {*self._fillers, *SPECIAL_WORDS}
        return [word for word in words if word not in dictionary and fold(word) not in unspoken]

    def _build(self) -> Bundle:
        # A dictionary for another language must not be papered over with guesses.
        if not any(word in self._given for word in self._vocabulary):
            path = None if isinstance(self._source, Dictionary) else self._source
            raise InputError("the dictionary and the language model have no word in common", path)
        tree = network.pronunciation_tree(self.dictionary, self._vocabulary, self._phones)
        guessed = [word for word in self._lacking(self._given) if word in self.dictionary]
        lacking = self._lacking(self.dictionary)
        if self._is_default_lm and self._source is None:
            chosen = {fold(new.word) for new in self._new_words}
            lacking = [word for word in lacking if fold(word) in chosen]
        return Bundle({"guessed": _count(guessed), "lacking": _count(lacking)}, tree._asdict())

    def _ingredients(self) -> Iterator[Ingredient]:
        assert not isinstance(self._source, Dictionary)
        yield Path(self._source or default_model_path("cmudict-en-us.dict"))
        yield "\n".join(self._vocabulary)
        spoken = [(new.word, new.pronunciations) for new in self._new_words]
        yield repr((self._encoding, self._phones, self._fillers, spoken))
        yield repr((self._guess, self._is_default_lm, self._source is None))
        yield from sorted(Path(lexicon.__file__).parent.glob("*.py"))
        yield from sorted(Path(lexicon.__file__).parent.glob("letter_to_sound/*.py"))
        yield from (Path(__file__), Path(network.__file__))


def _count(words: list[str]) -> str:
    if not words:
        return ""
    plural = "s" if len(words) > 1 else ""
    return f"{len(words):,} word{plural} of the language model: {examples(words)}"
