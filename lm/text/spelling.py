"""Matching words that texts and models spell in different cases, or with look-alike characters."""

from collections.abc import Callable
from functools import cache

from lexicon.text import fold
from lexicon.text_file import clean
from lexicon.vocabulary import SPECIAL_WORDS, UNKNOWN_ID, Vocabulary


def our_spelling(word: str) -> str:
    """`word`, unless it is `<UNK>`, `<S>` or the like, which we write in lower case."""
    return word.lower() if word.startswith("<") and word.lower() in SPECIAL_WORDS else word


def id_in_any_case(vocabulary: Vocabulary) -> Callable[[str], int]:
    """A function from a word to its id, that of the word in another case, or that of `<unk>`."""
    return _matcher(vocabulary, fold)


def id_as_written(vocabulary: Vocabulary) -> Callable[[str], int]:
    """The same, where case matters. Texts are cleaned as they are read, and models are not."""
    match = _matcher(vocabulary, clean)
    return lambda word: match(our_spelling(word))


def _matcher(vocabulary: Vocabulary, plain: Callable[[str], str]) -> Callable[[str], int]:
    @cache
    def changed_ids() -> dict[str, int]:
        """The first id of each plain spelling, among the words that are not plain already."""
        if plain(text := " ".join(vocabulary.words)) == text:
            return {}
        pairs = [(plain(word), index) for index, word in enumerate(vocabulary.words)]
        return {word: index for word, index in reversed(pairs) if word != vocabulary[index]}

    def match(word: str) -> int:
        if exact := vocabulary.id(word):
            return exact
        spelling = plain(word)
        ids = vocabulary.id(spelling), changed_ids().get(spelling, UNKNOWN_ID)
        return min(ids) or max(ids)

    return match
