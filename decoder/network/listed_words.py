"""Adding the words of a user's list to a prefix tree that is already built."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product

from _lextree.errors import InputError, log
from decoder.network.pronouncer import NoCommonWord, Pronouncer, counted
from lexicon.dictionary import Dictionary, Pronunciation
from lexicon.tree import PrefixTree, build_tree, extend_tree
from lexicon.vocabulary import Vocabulary
from lexicon.word_list import WordList
from lm.text.spelling import id_in_any_case

#: The few words that a user lists can afford more guesses than a whole vocabulary can.
_GUESSES_FOR_A_NAME = 3
#: The most pronunciations that one "sounds like" spelling gives.
_WAYS_TO_SAY = 8


class ListedWords:
    """A `Pronouncer` with a word list. `vocabulary` is the pronouncer's, with the words appended.

    Another list for the same pronouncer costs only milliseconds.
    """

    def __init__(self, base: Pronouncer, vocabulary: Vocabulary, words: WordList) -> None:
        self._base, self._vocabulary, self._words = base, vocabulary, words
        self._guessed: list[str] = []

    @cached_property
    def dictionary(self) -> Dictionary:
        """Every pronunciation, listed and guessed ones included."""
        return self._base.dictionary.extended(self._listed)

    def tree(self) -> PrefixTree:
        """The prefix tree. It says which words were guessed, and which cannot be recognised."""
        listed, phones = self._listed, self._base.phones
        listed.check_phones(phones)
        id_of, phone_id = id_in_any_case(self._vocabulary), phones.index
        ids = {new.word: index for new in self._words.words if (index := id_of(new.word))}
        entries = [
            (index, tuple(map(phone_id, spoken)), log_prob)
            for word, index in ids.items()
            for spoken, log_prob in listed.get(word, ())
        ]
        if self._guessed:
            log.info("guessed how to say %s", counted(self._guessed))
        if lacking := [word for word in ids if word not in listed]:
            log.warning("the dictionary lacks, so we cannot recognise, %s", counted(lacking))
        try:
            return extend_tree(self._base.tree(unmentioned=ids.values()), entries)
        except NoCommonWord:
            if not entries:
                raise
            return build_tree(entries)

    @cached_property
    def _listed(self) -> Dictionary:
        spoken = {}
        for word, given, _ in self._words.words:
            ways = [*self._base.given.get(word, ()), *given, *self._sounds_like(word)]
            if not ways and (ways := self._guesses(word)):
                self._guessed.append(word)
            spoken[word] = ways
        return Dictionary(spoken)

    def _sounds_like(self, word: str) -> Iterator[Pronunciation]:
        for spelling in self._words.sounds_like.get(word, ()):
            parts = [self._base.given.get(part) or self._guesses(part) for part in spelling.split()]
            if not all(parts):
                raise InputError(f"cannot work out how to say {spelling!r}, for {word}")
            for way in islice(product(*parts), _WAYS_TO_SAY):
                phones = tuple(phone for part in way for phone in part.phones)
                yield Pronunciation(phones, sum(part.log_prob for part in way))

    def _guesses(self, word: str) -> list[Pronunciation]:
        return self._base.guess(word, _GUESSES_FOR_A_NAME)
