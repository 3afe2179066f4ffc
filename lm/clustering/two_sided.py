"""Exchange clustering for P(class | previous class) P(word | class).

With f(x) = x log x, and up to a constant, the text's log likelihood is

    sum over classes c, d of f(N(c, d))  -  2 * sum over classes c of f(N(c))

A move changes only the cells where the word's class meets the class of one of its neighbours.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel, vector_kernel
from lm.clustering.bigrams import (
    Bigrams,
    Profile,
    class_pairs,
    empty_profile,
    fill_profile,
    two_sided_log_likelihood,
)
from lm.clustering.entropy import growth, xlogx_of
from lm.clustering.moves import Choices, best_class

#: x log x is looked up for counts below this, which nearly all cells are.
_LISTED_COUNTS = 1 << 18


class _Tables(NamedTuple):
    pairs: np.ndarray  # uint32 [first, second]
    reversed_pairs: np.ndarray  # the transpose, so that either side of a word is read along rows
    totals: np.ndarray  # float64, by class
    xlogx: np.ndarray


class _Word(NamedTuple):
    """What moves with a word."""

    total: float
    repeats: float
    before: Profile
    after: Profile
    classes_before: np.ndarray
    classes_after: np.ndarray


class TwoSidedExchange:
    """An `Exchange` for the class bigram."""

    def __init__(self, bigrams: Bigrams, classes: np.ndarray, size: int) -> None:
        self.bigrams, self.classes = bigrams, classes
        pairs = class_pairs(bigrams, classes, size)
        self._tables = _Tables(
            pairs.astype(np.uint32),
            pairs.T.astype(np.uint32, order="C"),
            np.bincount(classes, bigrams.counts, size),
            xlogx_of(np.arange(_LISTED_COUNTS)),
        )
        self._profiles = empty_profile(size), empty_profile(size)
        self.log_likelihood = two_sided_log_likelihood(bigrams, pairs)

    @staticmethod
    def bytes_needed(size: int) -> int:
        """The memory that grows with the number of classes."""
        return 4 * 8 * size**2

    def move(self, words: np.ndarray, choices: Choices) -> None:
        """Move each word in turn to the best class that it may take."""
        self.log_likelihood += _move_words(
            self.bigrams, self._tables, self.classes, words, choices, *self._profiles
        )


@vector_kernel
def _move_words(
    bigrams: Bigrams,
    tables: _Tables,
    classes: np.ndarray,
    words: np.ndarray,
    choices: Choices,
    before: Profile,
    after: Profile,
) -> float:
    gains = np.empty(len(tables.totals))
    gained = 0.0
    for word in words:
        lefts, repeats = fill_profile(before, bigrams.before, classes, word)
        rights, _ = fill_profile(after, bigrams.after, classes, word)
        count = float(bigrams.counts[word])
        moving = _Word(
            count, repeats, before, after, before.classes[:lefts], after.classes[:rights]
        )
        old = classes[word]
        first, end = choices.first[old], choices.end[old]

        _add(tables, moving, old, -1.0)
        _fill_gains(gains, tables, moving, first, end)
        new = best_class(gains, old, first, end)
        _add(tables, moving, new, 1.0)
        classes[word] = new
        gained += gains[new] - gains[old]
    return gained


@inline
def _add(tables: _Tables, word: _Word, target: int, sign: float) -> None:
    """Add the word's counts to a class, or take them out."""
    for other in word.classes_before:
        tables.pairs[other, target] += sign * word.before.counts[other]
        tables.reversed_pairs[target, other] += sign * word.before.counts[other]
    for other in word.classes_after:
        tables.pairs[target, other] += sign * word.after.counts[other]
        tables.reversed_pairs[other, target] += sign * word.after.counts[other]
    tables.pairs[target, target] += sign * word.repeats
    tables.reversed_pairs[target, target] += sign * word.repeats
    tables.totals[target] += sign * word.total


@inline
def _fill_gains(gains: np.ndarray, tables: _Tables, word: _Word, first: int, end: int) -> None:
    """What the likelihood gains if the word, which is in no class, joins each of a range."""
    open_gains, totals = gains[first:end], tables.totals[first:end]
    for at in range(len(totals)):
        open_gains[at] = -2 * growth(totals[at], word.total)
    for other in word.classes_before:
        cells = tables.pairs[other, first:end]
        _add_growth(open_gains, cells, np.uint32(word.before.counts[other]), tables.xlogx)
    for other in word.classes_after:
        cells = tables.reversed_pairs[other, first:end]
        _add_growth(open_gains, cells, np.uint32(word.after.counts[other]), tables.xlogx)
    # On the diagonal both sides and the repeats land in one cell, which was counted side by side.
    for target in range(first, end):
        left, right = word.before.counts[target], word.after.counts[target]
        if word.repeats > 0 or (left > 0 and right > 0):
            cell = float(tables.pairs[target, target])
            gains[target] += growth(cell + left, right + word.repeats) - growth(cell, right)


@inline
def _add_growth(gains: np.ndarray, cells: np.ndarray, extra: np.uint32, xlogx: np.ndarray) -> None:
    grown = xlogx[extra:]
    for at in range(len(gains)):
        cell = cells[at]
        if cell < len(grown):
            gains[at] += grown[cell] - xlogx[cell]
        else:
            gains[at] += _unlisted_growth(float(cell), float(extra))


@lean_kernel
def _unlisted_growth(count: float, extra: float) -> float:
    """With the C library's log, which keeps the loop above from computing it for every cell."""
    grown = count + extra
    return grown * np.log(grown) - count * np.log(max(count, 1))
