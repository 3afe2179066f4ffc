"""The weighted, nondeterministic automaton that every kind of grammar becomes."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from _lextree.errors import InputError, StrPath
from lexicon.text import tokenize

#: The most arcs that a grammar may have. A rule's arcs count once for each place that uses it.
MAX_ARCS = 500_000
START, FINAL = 0, 1

Tags = tuple[str, ...]


class Arc(NamedTuple):
    """A step that takes a word, or none, under the tags that enclose it."""

    word: str | None
    target: int
    log_prob: float
    tags: Tags


class Path(NamedTuple):
    """A way to a state, as a list that is linked backwards."""

    log_prob: float
    arc: Arc | None = None
    before: "Path | None" = None

    def then(self, arc: Arc) -> "Path":
        return Path(self.log_prob + arc.log_prob, arc, self)

    def arcs(self) -> list[Arc]:
        arcs: list[Arc] = []
        path: Path | None = self
        while path is not None and path.arc is not None:
            arcs.append(path.arc)
            path = path.before
        return arcs[::-1]


class Automaton:
    """Its sentences are the paths from START to FINAL. No arc's log probability is above 0."""

    def __init__(self, path: StrPath | None = None) -> None:
        self.path = path
        self.arcs: list[list[Arc]] = [[], []]  # by their source
        self._size = 0

    def new_state(self) -> int:
        self.arcs.append([])
        return len(self.arcs) - 1

    def connect(
        self, source: int, target: int, words: Sequence[str], log_prob: float = 0.0, tags: Tags = ()
    ) -> None:
        """Add a way from `source` to `target` that takes `words`, which may be none."""
        self._size += len(words) or 1
        if self._size > MAX_ARCS:
            raise InputError(f"the grammar is too large: it has over {MAX_ARCS:,} arcs", self.path)
        for word in words[:-1]:
            following = self.new_state()
            self.arcs[source].append(Arc(word, following, log_prob, tags))
            source, log_prob = following, 0.0
        self.arcs[source].append(Arc(words[-1] if words else None, target, log_prob, tags))

    def trim(self) -> None:
        """Drop the arcs that lie on no sentence."""
        sources: list[list[int]] = [[] for _ in self.arcs]
        reached, waiting = {START}, [START]
        for state in waiting:
            for arc in self.arcs[state]:
                sources[arc.target].append(state)
                if arc.target not in reached:
                    reached.add(arc.target)
                    waiting.append(arc.target)
        useful, waiting = {FINAL}, [FINAL]
        for state in waiting:
            for source in sources[state]:
                if source not in useful:
                    useful.add(source)
                    waiting.append(source)
        if len(useful) < len(self.arcs):
            self.arcs = [
                [arc for arc in arcs if arc.target in useful] if state in useful else []
                for state, arcs in enumerate(self.arcs)
            ]

    def words(self) -> Iterator[str]:
        """The word of each arc that has one."""
        return (arc.word for arcs in self.arcs for arc in arcs if arc.word is not None)

    def closure(self, paths: Iterable[tuple[int, Path]]) -> dict[int, Path]:
        """The best way to each state that `paths` reach without another word, by Dijkstra."""
        heap = [(-path.log_prob, order, state, path) for order, (state, path) in enumerate(paths)]
        heapq.heapify(heap)
        order, best = len(heap), dict[int, Path]()
        while heap:
            _, _, state, path = heapq.heappop(heap)
            if best.setdefault(state, path) is path:
                for arc in self.arcs[state]:
                    if arc.word is None and arc.target not in best:
                        longer, order = path.then(arc), order + 1
                        heapq.heappush(heap, (-longer.log_prob, order, arc.target, longer))
        return best

    def best_path(self, words: Iterable[str]) -> list[Arc] | None:
        """The arcs of the likeliest parse of `words`, if they are a sentence."""
        paths = self.closure([(START, Path(0.0))])
        for word in words:
            paths = self.closure(
                (arc.target, path.then(arc))
                for state, path in paths.items()
                for arc in self.arcs[state]
                if arc.word == word
            )
        return paths[FINAL].arcs() if FINAL in paths else None


def spoken_words(text: str, english: bool) -> list[str]:
    """`tokenize`, with a short cut for plain words, since a grammar may hold many thousands."""
    if text.isascii() and text.replace(" ", "").isalpha():
        return text.lower().split()
    return tokenize(text, english=english)
