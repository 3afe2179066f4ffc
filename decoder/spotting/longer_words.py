"""The words that hold a keyword's sounds, as "catalogue" and "scatter" hold those of "cat"."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from lexicon.dictionary import Dictionary
from lm import load_model

Phones = tuple[int, ...]

#: Rarer words would more often hide a keyword that was said than be said themselves.
_COMMON_WORDS = 30_000
#: So many of a longer word's other phones are heard, and so many ways to go on at each side.
_MOST_PHONES, _MOST_WAYS = 3, 24
_BETWEEN = "\uffff"


def common_english_words() -> list[str]:
    """The most frequent first."""
    model = load_model("default")
    ids = np.argsort(-model.unigrams(), kind="stable")[:_COMMON_WORDS]
    return [model.vocabulary[index] for index in ids.tolist()]


class LongerWords:
    """Searches the pronunciations of `words`, of which the first matter most."""

    def __init__(self, dictionary: Dictionary, words: Iterable[str], phones: Sequence[str]) -> None:
        letter = {phone: chr(index) for index, phone in enumerate(phones)}.__getitem__
        ways = (way.phones for word in words for way in dictionary.get(word, ()))
        self._text = _BETWEEN.join(["", *("".join(map(letter, way)) for way in ways), ""])

    def after(self, said: Iterable[Phones], *, begins_word: bool) -> list[Phones]:
        """What follows these phones in longer words."""
        return _continuations(self._text, said, begins_word)

    def before(self, said: Iterable[Phones], *, ends_word: bool) -> list[Phones]:
        """What comes before them."""
        backwards = _continuations(self._text[::-1], (way[::-1] for way in said), ends_word)
        return [way[::-1] for way in backwards]


def _continuations(text: str, said: Iterable[Phones], begins_word: bool) -> list[Phones]:
    known = [_BETWEEN * begins_word + "".join(map(chr, way)) for way in said]
    pattern = f"(?:{'|'.join(map(re.escape, known))})([^{_BETWEEN}]{{1,{_MOST_PHONES}}})"
    # One way to say a word may begin another, which is no longer word.
    found = (m[1] for m in re.finditer(pattern, text) if m[0] not in known)
    return [tuple(map(ord, rest)) for rest in islice(dict.fromkeys(found), _MOST_WAYS)]
