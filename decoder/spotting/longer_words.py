"""The words that hold a keyword's sounds, as "catalogue" and "scatter" hold those of "cat"."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import cached
from lexicon.dictionary import Dictionary
from lm import load_model

Phones = tuple[int, ...]

#: So many of a longer word's other phones are heard. A detection cannot wait for more after it.
_MOST_BEFORE, _MOST_AFTER = 6, 3
_MOST_WAYS = 24
_BETWEEN = "\uffff"


class LongerWords:
    """Searches the pronunciations of a dictionary's words.

    Of the default one it takes the words of the default language model, the most frequent first.
    Of another, it takes the shortest first.
    """

    def __init__(self, dictionary: Dictionary, phones: Sequence[str], *, is_default: bool) -> None:
        def build() -> Bundle:
            letter = {phone: chr(index) for index, phone in enumerate(phones)}.__getitem__
            words = _by_frequency() if is_default else sorted(dictionary, key=len)
            ways = (way.phones for word in words for way in dictionary.get(word, ()))
            text = _BETWEEN.join(["", *("".join(map(letter, way)) for way in ways), ""])
            return Bundle({}, {"text": np.frombuffer(text.encode(), np.uint8)})

        ingredients = dictionary.digest(), repr((phones, is_default)), Path(__file__)
        self._text = cached("longer-words", ingredients, build).arrays["text"].tobytes().decode()
        self._backwards = self._text[::-1]

    def after(self, said: Iterable[Phones], *, begins_word: bool) -> list[Phones]:
        """What follows these phones in longer words."""
        return _continuations(self._text, said, begins_word, _MOST_AFTER)

    def before(self, said: Iterable[Phones], *, ends_word: bool) -> list[Phones]:
        """What comes before them."""
        backwards = [way[::-1] for way in said]
        return [
            way[::-1] for way in _continuations(self._backwards, backwards, ends_word, _MOST_BEFORE)
        ]


def _by_frequency() -> list[str]:
    model = load_model("default")
    return [model.vocabulary[i] for i in np.argsort(-model.unigrams(), kind="stable").tolist()]


def _continuations(text: str, said: Iterable[Phones], begins_word: bool, most: int) -> list[Phones]:
    known = [_BETWEEN * begins_word + "".join(map(chr, way)) for way in said]
    pattern = f"(?:{'|'.join(map(re.escape, known))})([^{_BETWEEN}]{{1,{most}}})"
    # One way to say a word may begin another, which is no longer word.
    found = (m[1] for m in re.finditer(pattern, text) if m[0] not in known)
    return [tuple(map(ord, rest)) for rest in islice(dict.fromkeys(found), _MOST_WAYS)]
