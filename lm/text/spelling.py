"""Matching words that texts and models spell in different cases."""

from collections.abc import Callable
from functools import cache

from lexicon.text import fold
from lexicon.vocabulary import SPECIAL_WORDS, UNKNOWN_ID, Vocabulary


def our_spelling(word: str) -> str:
    """`word`, unless it is `<UNK>`, `<S>` or the like, which we write in lower case."""
    return word.lower() if word.startswith("<") and word.lower() in SPECIAL_WORDS else word


def id_in_any_case(vocabulary: Vocabulary) -> Callable[[str], int]:
    """A function from a word to its id, that of the word in another case, or that of `<unk>`."""

    @cache
    def folded_ids() -> dict[str, int]:
        return {fold(word): index for index, word in reversed(list(enumerate(vocabulary)))}

    return lambda word: vocabulary.id(word) or folded_ids().get(fold(word), UNKNOWN_ID)
