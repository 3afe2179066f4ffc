"""The words of a model that another toolkit wrote."""

from collections.abc import Sequence

import numpy as np

from lexicon.vocabulary import SPECIAL_WORDS, Vocabulary


def foreign_vocabulary(words: Sequence[str]) -> tuple[Vocabulary, np.ndarray]:
    """A vocabulary, and the id in it of each of `words`. `<UNK>` and `<S>` are our own marks."""
    words = [word.lower() if word.lower() in SPECIAL_WORDS else word for word in words]
    vocabulary = Vocabulary(words)
    return vocabulary, vocabulary.ids(words)
