"""What the entries of a word list earn in the CTC search."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from _lextree.errors import InputError
from decoder.ctc.vocabulary import SpelledVocabulary
from lexicon.word_list import WordList

#: For a weight of 1, in nats. Without a language model, a word gains nothing by being known.
_BONUS, _BONUS_WITHOUT_MODEL = 3.0, 7.0
_SHORT_LIST = 100  # in a longer list, each word is that much less likely to be said
_FULL_LENGTH = 6  # letters; a shorter word is easily heard by mistake, so it earns less


class ListedWord(NamedTuple):
    """A listed word: how it is written, its other spellings, and its bonus in nats."""

    written: str
    sounds_like: Sequence[str]
    bonus: float


class Bonuses(NamedTuple):
    """What a word list asks for. The words of each phrase are among `words`."""

    words: Mapping[str, ListedWord]
    phrases: Mapping[tuple[str, ...], float]


def bonuses_of(word_list: WordList, vocabulary: SpelledVocabulary) -> Bonuses:
    """Each doubling of a weight doubles the odds of its word or phrase.

    The words of a phrase earn their bonuses together, and only if it is finished.
    """
    full = _BONUS if vocabulary.has_model else _BONUS_WITHOUT_MODEL
    full = max(full - math.log(max(len(word_list) / _SHORT_LIST, 1)), full / 4)

    def bonus(words: Sequence[str], weight: float) -> float:
        if not 0 < weight < 1e30:
            raise InputError(f"cannot add {' '.join(words)!r} with weight {weight}")
        return full * sum(min(len(word) / _FULL_LENGTH, 1) for word in words) + math.log(weight)

    listed = {}
    for word in (new.word for new in word_list.words):
        known, weight = vocabulary.id(word), word_list.weights.get(word)
        if known or weight is not None:
            written = vocabulary.model.vocabulary[known] if known else word
            listed[word] = ListedWord(
                word_list.written.get(word.lower(), written),
                word_list.sounds_like.get(word, ()),
                bonus([word], weight) if weight is not None and word in word_list.alone else 0.0,
            )
    return Bonuses(listed, {words: bonus(words, w) for words, w in word_list.phrases.items()})
