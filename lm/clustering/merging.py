"""What each merge of two classes would cost, kept up to date as classes merge.

With g(x, y) = f(x + y) - f(x) - f(y) and f(x) = x log x, merging classes i and j loses

    2 g(N(i), N(j))  -  sum over classes d of g(N(i, d), N(j, d)) + g(N(d, i), N(d, j))

of log likelihood, apart from a correction for the four cells that i and j share. That is the loss
of mutual information, times the length of the text. A cell appears only in the losses of its own
row and column, so a change to it takes time linear in the number of classes.

Classes live in the slots of a window. The words that have yet to enter it form one more class,
`WAITING`, so that every loss is exact for a partition of the whole vocabulary.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, vector_kernel
from lm.clustering.bigrams import (
    FIRST,
    Bigrams,
    Profile,
    class_pairs,
    empty_profile,
    fill_profile,
    two_sided_log_likelihood,
)
from lm.clustering.entropy import pooling

WAITING = FIRST
# In nats. Losses this close are equal but for rounding.
_TIE = 1e-6


class _Tables(NamedTuple):
    pairs: np.ndarray  # float64 [first, second]
    reversed_pairs: np.ndarray  # its transpose
    totals: np.ndarray  # float64, by slot
    overlaps: np.ndarray  # the sum over d of the formula, for each two slots
    losses: np.ndarray  # inf where there is nothing to merge
    change: np.ndarray  # a row of scratch


class Window:
    """Up to `capacity` classes that can merge."""

    def __init__(self, bigrams: Bigrams, capacity: int) -> None:
        size = WAITING + 1 + capacity
        self._bigrams = bigrams
        #: The slot of each word.
        self.slots = np.minimum(np.arange(len(bigrams.counts)), WAITING)
        self._members: dict[int, list[int]] = {}
        self._free = list(range(size - 1, WAITING, -1))
        self._profiles = empty_profile(size), empty_profile(size)
        pairs = class_pairs(bigrams, self.slots, size)
        totals = np.bincount(self.slots, bigrams.counts, size)
        #: The log likelihood that merging each two slots would lose.
        self.losses = np.full((size, size), np.inf)
        overlaps, change = np.zeros((size, size)), np.zeros(size)
        self._tables = _Tables(pairs, pairs.T.copy(), totals, overlaps, self.losses, change)

    @staticmethod
    def bytes_needed(capacity: int) -> int:
        """The memory that grows with the capacity."""
        return 4 * 8 * capacity**2

    def __len__(self) -> int:
        return len(self._members)

    def admit(self, word: int) -> int:
        """Give a waiting word a class of its own, and return its slot."""
        slot = self._free.pop()
        _admit(self._bigrams, self._tables, self.slots, word, slot, *self._profiles)
        self._members[slot] = [word]
        return slot

    def merge(self, one: int, other: int) -> int:
        """Merge two classes, and return the slot of their union."""
        totals = self._tables.totals
        kept, gone = (one, other) if totals[one] >= totals[other] else (other, one)
        _merge(self._tables, kept, gone)
        words = self._members.pop(gone)
        self.slots[words] = kept
        self._members[kept] += words
        self._free.append(gone)
        return kept

    def log_likelihood(self) -> float:
        """Of the text, under the class bigram as it stands."""
        return two_sided_log_likelihood(self._bigrams, self._tables.pairs)

    def closest_pair(self) -> tuple[int, int]:
        """The two slots whose merge loses least."""
        return divmod(int(self.losses.argmin()), len(self.losses))

    def reciprocal_pairs(self) -> tuple[list[tuple[int, int]], np.ndarray]:
        """The slots that are each other's closest, and their rising losses."""
        pairs = _pair_off(self.losses, self.losses.min(axis=1))
        losses = self.losses[pairs[:, 0], pairs[:, 1]].clip(0)  # below 0 is rounding
        order = np.argsort(losses, kind="stable")
        return list(map(tuple, pairs[order].tolist())), losses[order]


@vector_kernel
def _admit(
    bigrams: Bigrams,
    tables: _Tables,
    slots: np.ndarray,
    word: int,
    slot: int,
    before: Profile,
    after: Profile,
) -> None:
    waiting = slots[word]
    lefts, repeats = fill_profile(before, bigrams.before, slots, word)
    rights, _ = fill_profile(after, bigrams.after, slots, word)
    for other in before.classes[:lefts]:
        _add(tables, other, waiting, -before.counts[other])
        _add(tables, other, slot, before.counts[other])
    for other in after.classes[:rights]:
        _add(tables, waiting, other, -after.counts[other])
        _add(tables, slot, other, after.counts[other])
    _add(tables, waiting, waiting, -repeats)
    _add(tables, slot, slot, repeats)
    slots[word] = slot
    tables.totals[waiting] -= bigrams.counts[word]
    tables.totals[slot] = bigrams.counts[word]
    _recompute_losses(tables, slot)


@vector_kernel
def _merge(tables: _Tables, kept: int, gone: int) -> None:
    for other in range(len(tables.totals)):
        count = tables.pairs[gone, other]
        _add(tables, gone, other, -count)
        _add(tables, kept, other, count)
    for other in range(len(tables.totals)):
        count = tables.pairs[other, gone]
        _add(tables, other, gone, -count)
        _add(tables, other, kept, count)
    tables.totals[kept] += tables.totals[gone]
    tables.totals[gone] = 0
    _recompute_losses(tables, kept)
    _recompute_losses(tables, gone)


@vector_kernel
def _add(tables: _Tables, first: int, second: int, count: float) -> None:
    """Add to one cell, and so to the overlaps of both its classes with every other."""
    if count == 0:
        return
    old = tables.pairs[first, second]
    _shift_overlaps(tables, first, tables.reversed_pairs[second], old, old + count)
    _shift_overlaps(tables, second, tables.pairs[first], old, old + count)
    tables.pairs[first, second] = tables.reversed_pairs[second, first] = old + count


@inline
def _shift_overlaps(tables: _Tables, slot: int, cells: np.ndarray, old: float, new: float) -> None:
    if slot <= WAITING:
        return
    change = tables.change
    for other in range(len(cells)):
        change[other] = pooling(cells[other], new) - pooling(cells[other], old)
    for other in range(len(cells)):
        if cells[other] != 0:
            tables.overlaps[slot, other] += change[other]
            tables.overlaps[other, slot] += change[other]
            tables.losses[slot, other] -= change[other]
            tables.losses[other, slot] -= change[other]


@vector_kernel
def _recompute_losses(tables: _Tables, slot: int) -> None:
    pairs, totals = tables.pairs, tables.totals
    for other in range(WAITING + 1, len(totals)):
        loss = np.inf
        if other != slot and totals[slot] > 0 and totals[other] > 0:
            own, out = pairs[slot, slot], pairs[slot, other]
            back, theirs = pairs[other, slot], pairs[other, other]
            # The overlap pools the four shared cells by rows and by columns, not all into one.
            shared = pooling(own + out, back + theirs) - pooling(own, back) - pooling(out, theirs)
            loss = 2 * pooling(totals[slot], totals[other]) - tables.overlaps[slot, other] - shared
        tables.losses[slot, other] = tables.losses[other, slot] = loss


@vector_kernel
def _pair_off(losses: np.ndarray, least: np.ndarray) -> np.ndarray:
    pairs = np.empty((len(losses), 2), np.int64)
    taken = np.zeros(len(losses), np.bool_)
    found = 0
    for one in range(len(losses)):
        if taken[one] or least[one] == np.inf:
            continue
        for other in range(one + 1, len(losses)):
            if losses[one, other] <= min(least[one], least[other]) + _TIE and not taken[other]:
                pairs[found, 0], pairs[found, 1] = one, other
                taken[other] = True
                found += 1
                break
    return pairs[:found]
