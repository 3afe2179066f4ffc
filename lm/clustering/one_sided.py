"""Exchange clustering for P(word | previous class), after Whittaker and Woodland.

With f(x) = x log x, the text's log likelihood is

    sum over classes c and words w of f(N(c, w))  -  sum over classes c of f(N(c))

A move changes no count of a third class, so a pass is at most linear in the number of classes.
N(c, w) is kept sparse, and its size is bounded by the number of word bigrams.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel, vector_kernel
from lexicon.vocabulary import END_ID
from lm.clustering.bigrams import Bigrams
from lm.clustering.entropy import growth, xlogx_of
from lm.clustering.moves import Choices, best_class


class _Tables(NamedTuple):
    """The classes seen before each word. Those of word w fill `starts[w]:ends[w]`."""

    starts: np.ndarray  # int64
    ends: np.ndarray  # int64
    classes: np.ndarray  # uint32: numba tests a signed index for wrap-around
    counts: np.ndarray  # uint32
    totals: np.ndarray  # float64, by class
    xlogx: np.ndarray  # for every count that can arise


class OneSidedExchange:
    """An `Exchange` for the one-sided bigram."""

    def __init__(self, bigrams: Bigrams, classes: np.ndarray, size: int) -> None:
        self.bigrams, self.classes = bigrams, classes
        room = np.minimum(np.diff(bigrams.before.offsets), size)
        starts = np.cumsum(room) - room
        totals = np.bincount(classes, bigrams.counts, size)
        totals[END_ID] = 0
        entries = np.zeros((2, room.sum()), np.uint32)
        xlogx = xlogx_of(np.arange(2 * bigrams.counts.max() + 1))
        self._tables = _Tables(starts, starts.copy(), entries[0], entries[1], totals, xlogx)
        _count(bigrams, self._tables, classes)
        self.log_likelihood = float(xlogx[self._tables.counts].sum() - xlogx_of(totals).sum())

    @staticmethod
    def bytes_needed(size: int) -> int:
        """The memory that grows with the number of classes."""
        return 4 * 8 * size

    def move(self, words: np.ndarray, choices: Choices) -> None:
        """Move each word in turn to the best class that it may take."""
        self.log_likelihood += _move_words(self.bigrams, self._tables, self.classes, words, choices)


@kernel
def _count(bigrams: Bigrams, tables: _Tables, classes: np.ndarray) -> None:
    before = bigrams.before
    for word in range(len(classes)):
        for entry in range(before.offsets[word], before.offsets[word + 1]):
            _add(tables, classes[before.words[entry]], word, before.counts[entry])


@vector_kernel
def _move_words(
    bigrams: Bigrams, tables: _Tables, classes: np.ndarray, words: np.ndarray, choices: Choices
) -> float:
    after = bigrams.after
    gains = np.empty(len(tables.totals))
    gained = 0.0
    for word in words:
        old, count = classes[word], float(bigrams.counts[word])
        entries = range(after.offsets[word], after.offsets[word + 1])
        tables.totals[old] -= count
        for target in range(len(gains)):
            gains[target] = -growth(tables.totals[target], count)
        for entry in entries:
            _add_gains(gains, tables, old, after.words[entry], after.counts[entry])

        new = best_class(gains, old, choices.first[old], choices.end[old])
        tables.totals[new] += count
        if new != old:
            for entry in entries:
                _add(tables, old, after.words[entry], -after.counts[entry])
                _add(tables, new, after.words[entry], after.counts[entry])
            classes[word] = new
            gained += gains[new] - gains[old]
    return gained


@inline
def _add_gains(gains: np.ndarray, tables: _Tables, old: int, follower: int, count: int) -> None:
    """Credit each class that precedes `follower` with what it gains over one that does not."""
    f = tables.xlogx
    span = slice(tables.starts[follower], tables.ends[follower])
    classes, counts = tables.classes[span], tables.counts[span]
    f_plus_count, alone = f[count:], f[count]
    for at in range(len(classes)):
        # The word's own counts are still in its old class.
        others = np.uint32(counts[at] - count) if classes[at] == old else counts[at]
        gains[classes[at]] += f_plus_count[others] - f[others] - alone


@inline
def _add(tables: _Tables, history: int, word: int, count: int) -> None:
    """Add to N(history, word), and keep the word's entries free of zeros."""
    at, end = tables.starts[word], tables.ends[word]
    while at < end and tables.classes[at] != history:
        at += 1
    if at == end:
        tables.classes[at], tables.counts[at] = history, count
        tables.ends[word] += 1
    elif tables.counts[at] + count == 0:
        tables.classes[at], tables.counts[at] = tables.classes[end - 1], tables.counts[end - 1]
        tables.ends[word] -= 1
    else:
        tables.counts[at] += count
