"""What the two kinds of exchange clustering share: where a word may go, and where it does."""

from typing import NamedTuple, Protocol

import numpy as np

from _lextree.kernels import inline
from lm.clustering.bigrams import Bigrams

# In nats. Anything less may be rounding, on which a word could swing between two classes.
_LEAST_GAIN = 1e-5


class Choices(NamedTuple):
    """A word of class c may move to the classes from `first[c]` up to, but not to, `end[c]`."""

    first: np.ndarray  # int64
    end: np.ndarray  # int64


class Exchange(Protocol):
    """A partition of the words into `size` classes, and the counts with which to improve it."""

    bigrams: Bigrams
    classes: np.ndarray  # int32, by word; changed in place
    log_likelihood: float

    def __init__(self, bigrams: Bigrams, classes: np.ndarray, size: int) -> None: ...

    @staticmethod
    def bytes_needed(size: int) -> int:
        """The memory that grows with the number of classes."""

    def move(self, words: np.ndarray, choices: Choices) -> None:
        """Move each word in turn to the best class that it may take."""


@inline
def best_class(gains: np.ndarray, current: int, first: int, end: int) -> int:
    """The class with the highest gain, or the current one if none is clearly better."""
    best, to_beat = current, gains[current] + _LEAST_GAIN
    for candidate in range(first, end):
        if gains[candidate] > to_beat:
            best, to_beat = candidate, gains[candidate] + _LEAST_GAIN
    return best
