"""A text with alternatives as a network of words, and the cheapest alignment of two networks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel
from lexicon.transcripts.alternatives import Choice, Item, OptionalWord

# Errors decide. Between alignments with as many, sclite's weights do, and then its order of moves.
_ERROR, _WEIGHT = 1 << 40, 1 << 17
_SUBSTITUTION = _ERROR + 4 * _WEIGHT
_GAP = _ERROR + 3 * _WEIGHT
_OPTIONAL_GAP = 2 * _WEIGHT
_EMPTY_GAP = 1
_NEVER = 1 << 61
_EMPTY, _END = -1, -2


class Arcs(NamedTuple):
    """The words of a network, each after all that can precede it. The first and last are ends."""

    words: np.ndarray
    #: What it costs to pair each with nothing.
    gaps: np.ndarray
    #: Arc `i` can follow `previous[starts[i]:starts[i + 1]]`.
    starts: np.ndarray
    previous: np.ndarray


class Corridor(NamedTuple):
    """Reference arc `i` meets hypothesis arcs `low[i]` to `high[i] - 1`, in cells of its own."""

    low: np.ndarray
    high: np.ndarray
    first_cells: np.ndarray


class Network:
    """The arcs of a text. `numbers` gives words their ids, and is shared by the two sides."""

    def __init__(self, items: Iterable[Item], numbers: dict[str, int]) -> None:
        self._numbers = numbers
        self._rows: list[tuple[int, int, int]] = []
        self._previous: list[int] = []
        #: What each arc stands for: None if it is no word.
        self.labels: list[str | OptionalWord | None] = []
        #: The arcs of the first reading that are words.
        self.spine: list[int] = []
        ends = self._add(items, self._add_arc(None, _END, _NEVER, []), True)
        self._add_arc(None, _END, _NEVER, ends)
        words, gaps, starts = np.array(self._rows, np.int64).T.copy()
        starts = np.append(starts, len(self._previous))
        self.arcs = Arcs(words, gaps, starts, np.array(self._previous, np.int64))

    def _add(self, items: Iterable[Item], ends: list[int], is_first: bool) -> list[int]:
        for item in items:
            if isinstance(item, Choice):
                before, ends = ends, []
                for place, reading in enumerate(item.readings):
                    if reading:
                        ends += self._add(reading, before, is_first and not place)
                    else:
                        ends += self._add_arc(None, _EMPTY, _EMPTY_GAP, before)
                continue
            word, gap = (item, _GAP) if isinstance(item, str) else (item.word, _OPTIONAL_GAP)
            number = self._numbers.setdefault(word, len(self._numbers))
            ends = self._add_arc(item, number, gap, ends)
            if is_first:
                self.spine += ends
        return ends

    def _add_arc(
        self, label: str | OptionalWord | None, number: int, gap: int, previous: list[int]
    ) -> list[int]:
        self._rows.append((number, gap, len(self._previous)))
        self._previous += previous
        self.labels.append(label)
        return [len(self.labels) - 1]


@kernel
def cheapest_path(reference: Arcs, hypothesis: Arcs, corridor: Corridor) -> np.ndarray:
    """The pairs of arcs that the best alignment passes, last first, without the start."""
    costs = np.empty(corridor.first_cells[-1], np.int64)
    costs[0] = 0
    for i in range(len(reference.words)):
        for j in range(corridor.low[i] + (i == 0), corridor.high[i]):
            cell = corridor.first_cells[i] + j - corridor.low[i]
            costs[cell] = _best_move(reference, hypothesis, corridor, costs, i, j)[0]
    path = np.empty((len(reference.words) + len(hypothesis.words), 2), np.int64)
    steps, i, j = 0, len(reference.words) - 1, len(hypothesis.words) - 1
    while i or j:
        path[steps, 0], path[steps, 1] = i, j
        _, i, j = _best_move(reference, hypothesis, corridor, costs, i, j)
        steps += 1
    return path[:steps]


@inline
def _best_move(
    reference: Arcs, hypothesis: Arcs, corridor: Corridor, costs: np.ndarray, i: int, j: int
) -> tuple[int, int, int]:
    """The cost of ending in arcs `i` and `j`, and the arcs that the best way there comes from."""
    best, from_i, from_j = _NEVER, 0, 0
    pairing = _pairing(reference.words[i], hypothesis.words[j])
    for above in range(reference.starts[i], reference.starts[i + 1]):
        for left in range(hypothesis.starts[j], hypothesis.starts[j + 1]):
            row, column = reference.previous[above], hypothesis.previous[left]
            cost = _cost(corridor, costs, row, column) + pairing
            if cost < best:
                best, from_i, from_j = cost, row, column
    for left in range(hypothesis.starts[j], hypothesis.starts[j + 1]):
        column = hypothesis.previous[left]
        cost = _cost(corridor, costs, i, column) + hypothesis.gaps[j]
        if cost < best:
            best, from_i, from_j = cost, i, column
    for above in range(reference.starts[i], reference.starts[i + 1]):
        row = reference.previous[above]
        cost = _cost(corridor, costs, row, j) + reference.gaps[i]
        if cost < best:
            best, from_i, from_j = cost, row, j
    return best, from_i, from_j


@inline
def _pairing(word: int, other: int) -> int:
    if word == other and word != _EMPTY:
        return 0
    return _NEVER if word < 0 or other < 0 else _SUBSTITUTION


@inline
def _cost(corridor: Corridor, costs: np.ndarray, i: int, j: int) -> int:
    if corridor.low[i] <= j < corridor.high[i]:
        return costs[corridor.first_cells[i] + j - corridor.low[i]]
    return _NEVER
