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
        """The first id of each folded spelling, among the words that folding changes."""
        if fold(text := " ".join(vocabulary.words)) == text:
            return {}
        changed = [(fold(word), index) for index, word in enumerate(vocabulary.words)]
        return {word: index for word, index in reversed(changed) if word != vocabulary[index]}

    def resolve(word: str) -> int:
        if exact := vocabulary.id(word):
            return exact
        folded = fold(word)
        matches = vocabulary.id(folded), folded_ids().get(folded, UNKNOWN_ID)
        return min(matches) or max(matches)

    return resolve
