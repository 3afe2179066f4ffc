"""The nodes, links and scores of a lattice, which its algorithms work on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from _lextree.errors import InputError
from decoder.lattice.calibration import Calibration
from decoder.lattice.paths import Graph, on_a_path, through_links
from decoder.search import Weights
from lexicon.vocabulary import SENTENCE_END

#: The label of a link that stands for nothing.
NULL = "!NULL"
_ROUNDING = 1e-6  # sums of one path's scores, taken in different orders, differ by less


@dataclass(frozen=True, eq=False, repr=False)
class WordGraph:
    """Words on links, between nodes in topological order: the first starts, the last ends.

    A link scores `acoustic + language_weight * language`, less the insertion penalty if it is a
    word. Scores are natural logs. Every path ends with `</s>`, which may also end a sentence
    within. The links are kept sorted by source, and labels that none uses are dropped.
    """

    times: np.ndarray  # of each node, in seconds
    sources: np.ndarray
    targets: np.ndarray
    words: np.ndarray  # of each link, an index into `labels`
    acoustic: np.ndarray  # the pronunciation's probability included
    language: np.ndarray  # unweighted
    labels: tuple[str, ...]
    fillers: frozenset[str] = frozenset()  # the labels of silence and noise
    weights: Weights = field(default_factory=Weights)
    calibration: Calibration = field(default_factory=Calibration)

    def __post_init__(self) -> None:
        self._check()
        in_order = np.all(self.sources[1:] >= self.sources[:-1])
        order = slice(None) if in_order else np.argsort(self.sources, kind="stable")
        used, words = _renumber(len(self.labels), self.words[order])
        vars(self).update(
            times=np.ascontiguousarray(self.times, np.float64),
            sources=np.ascontiguousarray(self.sources[order], np.int32),
            targets=np.ascontiguousarray(self.targets[order], np.int32),
            words=words,
            acoustic=np.ascontiguousarray(self.acoustic[order], np.float64),
            language=np.ascontiguousarray(self.language[order], np.float64),
            labels=tuple(self.labels[index] for index in used.tolist()),
        )

    def _check(self) -> None:
        columns = (self.sources, self.targets, self.words, self.acoustic, self.language)
        if not len(self) or any(column.shape != (len(self),) for column in columns):
            raise InputError("a lattice needs at least one link, and link arrays of one length")
        inside = self.sources.min() >= 0 and self.targets.max() < len(self.times)
        if not inside or np.any(self.sources >= self.targets):
            raise InputError("each link of a lattice must lead from a node to a later node")
        if self.words.min() < 0 or self.words.max() >= len(self.labels):
            raise InputError("each link of a lattice must have a label")
        if not all(np.isfinite(part).all() for part in (self.times, self.acoustic, self.language)):
            raise InputError("the times and scores of a lattice must be finite")

    def __len__(self) -> int:
        """The number of links."""
        return len(self.sources)

    def __repr__(self) -> str:
        return f"<Lattice of {len(self.times)} nodes and {len(self)} links>"

    @property
    def graph(self) -> Graph:
        """The nodes and links, without words or scores."""
        return Graph(self.sources, self.targets, len(self.times))

    @cached_property
    def is_word(self) -> np.ndarray:
        """Which links bear a word of the transcript: not a filler, a null or `</s>`."""
        unspoken = self.fillers | {NULL, SENTENCE_END}
        return np.array([label not in unspoken for label in self.labels])[self.words]

    @property
    def posterior_scale(self) -> float:
        """The calibration's scale, over the language weight if that is above one."""
        return self.calibration.scale / max(self.weights.language_weight, 1.0)

    def scores(self, language: np.ndarray | None = None) -> np.ndarray:
        """The weighted score of each link, with its own language score or the one given."""
        language = self.language if language is None else language
        penalties = self.weights.insertion_penalty * self.is_word
        return self.acoustic + self.weights.language_weight * language - penalties

    def posteriors(self, scale: float | None = None) -> np.ndarray:
        """The probability of each link, when a path weighs `exp(scale * score)`.

        The default is `posterior_scale`.
        """
        scale = self.posterior_scale if scale is None else scale
        return np.exp(through_links(self.graph, scale * self.scores(), summed=True))

    def prune(self, beam: float) -> Self:
        """The links that lie on a path within `beam` of the best."""
        if not beam >= 0:
            raise InputError(f"the lattice beam must be 0 or more, not {beam}")
        return self.trim(through_links(self.graph, self.scores()) >= -beam - _ROUNDING)

    def trim(self, keep: np.ndarray | bool = True) -> Self:
        """The links that lie on a whole path, which may use only those marked in `keep`."""
        links = np.flatnonzero(on_a_path(self.graph, np.where(keep, np.zeros(len(self)), -np.inf)))
        if not len(links):
            raise InputError("no path leads from the lattice's start to its end")
        if len(links) == len(self) and np.bincount(self.targets)[1:].all():
            return self
        ends = np.stack([self.sources[links], self.targets[links]])
        nodes, (sources, targets) = _renumber(len(self.times), ends)
        return replace(
            self,
            times=self.times[nodes],
            sources=sources,
            targets=targets,
            words=self.words[links],
            acoustic=self.acoustic[links],
            language=self.language[links],
        )


def _renumber(count: int, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of `count` things `indices` use, and the same indices among those alone."""
    used = np.zeros(count, bool)
    used[indices] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[indices]
