"""The fewest word errors of any path through a lattice."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.kernels import inline, lean_kernel
from decoder.lattice.lattice import Lattice
from decoder.lattice.paths import Graph
from lexicon.text import tokenize

MAX_CELLS = 100_000_000  # reference words times the nodes that one link spans
_UNREACHED = 1 << 30


class _Tokens(NamedTuple):
    """What the links say. A label such as `a.m.` counts as several words, and a filler as none."""

    first: np.ndarray  # for each link, a range of `ids`
    end: np.ndarray
    ids: np.ndarray


def oracle_errors(lattice: Lattice, reference: str, *, verbatim: bool = False) -> int:
    """The errors of the path that is closest to `reference`, counted as `word_errors` does."""
    return ErrorCounter(lattice.trim(), reference, verbatim).fewest()


class ErrorCounter:
    """Compares paths with a reference. All of the lattice's links must lie on paths."""

    def __init__(self, lattice: Lattice, reference: str, verbatim: bool) -> None:
        ids: dict[str, int] = {}
        words = tokenize(reference, verbatim=verbatim)
        self.expected = np.array([ids.setdefault(word, len(ids)) for word in words], np.int32)
        said = [tokenize(label, verbatim=verbatim) for label in lattice.labels]
        self._bounds = np.cumsum([0, *map(len, said)])
        self._ids = np.array([ids.get(word, -1) for word in chain(*said)], np.int32)
        self._lattice = lattice

    def fewest(self) -> int:
        """The errors of the closest path."""
        words = self._lattice.words
        return self._distance(self._lattice.graph, words, words + self._lattice.is_word)

    def errors(self, words: np.ndarray) -> int:
        """The errors of one sequence of the lattice's label ids."""
        nodes = np.arange(len(words) + 1, dtype=np.int32)
        return self._distance(Graph(nodes[:-1], nodes[1:], len(nodes)), words, words + 1)

    def _distance(self, graph: Graph, first: np.ndarray, end: np.ndarray) -> int:
        # A node's row is needed only until its links are followed, so the rows form a ring.
        height, width = (graph.targets - graph.sources).max(initial=0) + 1, len(self.expected) + 1
        if int(height) * width > MAX_CELLS:
            raise InputError(f"the lattice is too wide for an oracle of {width - 1:,} words")
        rows = np.full((height, width), _UNREACHED, np.int32)
        rows[0] = np.arange(width)
        tokens = _Tokens(self._bounds[first], self._bounds[end], self._ids)
        _edit_distances(graph, tokens, self.expected, rows, rows[0].copy())
        return int(rows[(graph.node_count - 1) % height, -1])


@lean_kernel
def _edit_distances(
    graph: Graph, tokens: _Tokens, expected: np.ndarray, rows: np.ndarray, row: np.ndarray
) -> None:
    for link in range(len(graph.sources)):
        source = graph.sources[link]
        before, after = rows[source % len(rows)], rows[graph.targets[link] % len(rows)]
        for used in range(len(row)):
            row[used] = before[used]
        for token in range(tokens.first[link], tokens.end[link]):
            _append_word(row, tokens.ids[token], expected)
        for used in range(len(row)):
            after[used] = min(after[used], row[used])
        if link + 1 < len(graph.sources) and graph.sources[link + 1] != source:
            for used in range(len(row)):
                before[used] = _UNREACHED


@inline
def _append_word(row: np.ndarray, word: int, expected: np.ndarray) -> None:
    diagonal = row[0]
    row[0] += 1
    for used in range(1, len(row)):
        best = min(diagonal + (word != expected[used - 1]), row[used] + 1, row[used - 1] + 1)
        diagonal, row[used] = row[used], best
