"""A passage of the text against its frames: the best path, and the words and gaps along it."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from acoustic.gmm.alignment.phone_graph import NO_WORD
from decoder.alignment.entries import Entry
from decoder.alignment.family import Family, Tolerance
from decoder.alignment.frames import Frames
from decoder.alignment.graph import GARBAGE, TextGraph, with_gaps
from decoder.alignment.results import Interval, Span
from decoder.alignment.script import Role
from decoder.alignment.viterbi import best_path

#: The longest that one state of a word plausibly lasts.
_PATIENCE_SECONDS = 0.6


class Match(NamedTuple):
    """Where a written word was found."""

    spoken: tuple[Interval, ...]
    #: How far it scores below the best unit, for each of its frames that is not blank.
    deficit: float
    #: How much better it explains its frames than a gap would in clear speech, in nats.
    evidence: float


class Stretch(NamedTuple):
    """What was found between two cuts."""

    #: By the index of the entry.
    matches: dict[int, Match]
    #: Each run of sound that fell in a gap.
    strays: list[Span]
    score: float


class Passage:
    """The graph of the entries at `indices`. If `exact`, its only gaps are at marks and asides."""

    def __init__(
        self, family: Family, entries: Sequence[Entry], indices: Sequence[int], exact: bool
    ) -> None:
        self._family, self._exact = family, exact
        chosen = [index for index in indices if entries[index].readings]
        self._graph = family.graph([entries[index].readings for index in chosen])
        #: The entry and the label of each of the graph's words.
        self._spoken = [
            (index, word) for index in chosen for words in entries[index].readings for word in words
        ]
        unexpected = [index for index in indices if not entries[index].is_expected]
        self._free_gaps = np.searchsorted(chosen, unexpected)
        self._is_aside = np.array([entries[at].token.role == Role.ASIDE for at in chosen], bool)
        self.states = len(self._graph.units) + len(self._graph.pauses)
        #: Those whose scores it needs. The first column is for the gaps.
        self.units = np.union1d(self._graph.units, [GARBAGE])

    def align(self, frames: Frames, tolerance: Tolerance) -> Stretch | None:
        """None if there are too few frames for any path."""
        graph = self._with_gaps(tolerance.opening)
        columns = np.searchsorted(self.units, graph.units)
        frames.scores[:, 0] = self._garbage(frames, tolerance)
        path = best_path(graph, columns, frames.scores, round(_PATIENCE_SECONDS * frames.rate))
        if path is None:
            return None
        units, nodes = graph.units[path.states], graph.nodes[path.states]
        scores = frames.scores[np.arange(len(nodes)), columns[path.states]]
        return Stretch(
            dict(self._matches(frames, graph, units, nodes, scores)),
            self._strays(frames, units),
            path.score + frames.offset,
        )

    def _with_gaps(self, opening_cost: float) -> TextGraph:
        """A gap is free where a mark stands, and an aside must earn its place."""
        costs, count = self._family.costs, len(self._is_aside)
        opening = np.full(count + 1, np.inf if self._exact else opening_cost)
        skipping = np.full(count, np.inf if self._exact else costs.skipping)
        opening[self._free_gaps] = 0.0
        skipping[self._is_aside] = -costs.clear.opening / 2
        return with_gaps(self._graph, opening, skipping)

    def _garbage(self, frames: Frames, tolerance: Tolerance) -> np.ndarray:
        return np.maximum(frames.quiet - self._family.costs.silence, -tolerance.margin)

    def _matches(
        self,
        frames: Frames,
        graph: TextGraph,
        units: np.ndarray,
        nodes: np.ndarray,
        scores: np.ndarray,
    ) -> Iterator[tuple[int, Match]]:
        """The arrays have the path's unit, node and score at each frame."""
        voiced = ~np.isin(units, self._family.quiet_units)
        evidence = scores - self._garbage(frames, self._family.costs.clear)
        runs = [run for run in _runs(graph.words[nodes]) if run[0] != NO_WORD]
        for entry, its_runs in groupby(runs, lambda run: self._spoken[run[0]][0]):
            words = list(its_runs)
            span = slice(words[0][1], words[-1][2])
            spoken = tuple(self._interval(frames, nodes, *word) for word in words)
            deficit = -scores[span].sum() / max(voiced[span].sum(), 1)
            yield entry, Match(spoken, float(deficit), float(evidence[span].sum()))

    def _interval(
        self, frames: Frames, nodes: np.ndarray, word: int, first: int, end: int
    ) -> Interval:
        """A node with no name, such as a blank, prolongs the one before."""
        names = [(self._graph.labels[node], first + at) for node, at, _ in _runs(nodes[first:end])]
        starts = [*((name, start) for name, start in names if name), ("", end)]
        phones = tuple(
            Interval(name, *frames.times(start, stop))
            for (name, start), (_, stop) in pairwise(starts)
        )
        return Interval(self._spoken[word][1], phones[0].start, phones[-1].end, phones)

    def _strays(self, frames: Frames, units: np.ndarray) -> list[Span]:
        """Only frames that silence explains badly count as sound."""
        sounding = frames.quiet < -self._family.costs.clear.margin
        gaps = [(first, end) for is_gap, first, end in _runs(units == GARBAGE) if is_gap]
        sounds = [first + np.flatnonzero(sounding[first:end]) for first, end in gaps]
        return [frames.times(sound[0], sound[-1] + 1) for sound in sounds if len(sound)]


def _runs(values: np.ndarray) -> list[tuple[int, int, int]]:
    """The value, the start and the end of each run of equal values."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)]).tolist()
    return list(zip(values[starts].tolist(), starts, [*starts[1:], len(values)], strict=False))
