"""The word lattice: a graph of the word sequences that a search thought likely."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from decoder.lattice.confidence import word_confidences
from decoder.lattice.consensus import consensus_words
from decoder.lattice.nbest import distinct_paths
from decoder.lattice.paths import Graph, best_path, on_a_path, through_links
from decoder.search import Weights
from decoder.transcript import Transcript, Word
from lexicon.errors import InputError
from lexicon.vocabulary import SENTENCE_END

#: The label of a link that stands for nothing.
NULL = "!NULL"
_ROUNDING = 1e-6  # sums of one path's scores, taken in different orders, differ by less


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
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

    def scores(self, language: np.ndarray | None = None) -> np.ndarray:
        """The weighted score of each link, with its own language score or the one given."""
        language = self.language if language is None else language
        penalties = self.weights.insertion_penalty * self.is_word
        return self.acoustic + self.weights.language_weight * language - penalties

    def posteriors(self, scale: float | None = None) -> np.ndarray:
        """The probability of each link, when a path weighs `exp(scale * score)`.

        The default scale is one over the language weight.
        """
        if scale is None:
            scale = 1.0 / max(self.weights.language_weight, 1.0)
        return np.exp(through_links(self.graph, scale * self.scores(), summed=True))

    def best(self) -> Transcript:
        """The words of the best path."""
        scores = self.scores()
        return self._transcript(best_path(self.graph, scores), scores)

    def nbest(self, n: int) -> tuple[Transcript, ...]:
        """The best `n` distinct word sequences, in order, each with its best path's score."""
        scores = self.scores()
        paths = distinct_paths(self.graph, scores, np.where(self.is_word, self.words, -1), n)
        return tuple(self._transcript(path, scores) for path in paths)

    def consensus(self) -> Transcript:
        """The words with the fewest expected errors, with confidences and the best score."""
        return self.with_confidence(replace(self.best(), words=consensus_words(self)))

    def with_confidence(self, transcript: Transcript) -> Transcript:
        """`transcript`, with the probability that each of its words is right."""
        confidences = word_confidences(self, transcript.words).tolist()
        pairs = zip(transcript.words, confidences, strict=True)
        return replace(transcript, words=tuple(replace(w, confidence=c) for w, c in pairs))

    def prune(self, beam: float) -> Lattice:
        """The links that lie on a path within `beam` of the best."""
        if not beam >= 0:
            raise InputError(f"the lattice beam must be 0 or more, not {beam}")
        return self.trim(through_links(self.graph, self.scores()) >= -beam - _ROUNDING)

    def trim(self, keep: np.ndarray | bool = True) -> Lattice:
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

    def _transcript(self, path: list[int], scores: np.ndarray) -> Transcript:
        links = np.array([link for link in path if self.is_word[link]], np.int64)
        labels = [self.labels[word] for word in self.words[links]]
        starts, ends = self.times[self.sources[links]], self.times[self.targets[links]]
        words = tuple(map(Word, labels, starts.tolist(), ends.tolist()))
        return Transcript(words, float(scores[path].sum()))


def empty_lattice(duration: float = 0.0) -> Lattice:
    """The lattice of an utterance in which nothing was said."""
    zero, score = np.zeros(1, np.int32), np.zeros(1)
    return Lattice(np.array([0.0, duration]), zero, zero + 1, zero, score, score, (SENTENCE_END,))


def join_lattices(lattices: Sequence[Lattice], offsets: Sequence[float]) -> Lattice:
    """The lattices of a recording's segments, end to end. Each starts at its offset in seconds."""
    if not lattices:
        return empty_lattice()
    ids = {NULL: 0}
    times, links, first = [], [], 0
    for part, offset in zip(lattices, offsets, strict=True):
        if first:  # a null link spans whatever lies between two segments
            links.append((*np.array([[first - 1], [first], [ids[NULL]]], np.int32), [0.0], [0.0]))
        words = np.array([ids.setdefault(label, len(ids)) for label in part.labels], np.int32)
        sources, targets = part.sources + first, part.targets + first
        links.append((sources, targets, words[part.words], part.acoustic, part.language))
        times.append(part.times + offset)
        first += len(part.times)
    sources, targets, words, acoustic, language = map(np.concatenate, zip(*links, strict=True))
    fillers = frozenset(label for part in lattices for label in part.fillers)
    return Lattice(
        np.concatenate(times),
        sources,
        targets,
        words,
        acoustic,
        language,
        tuple(ids),
        fillers,
        lattices[0].weights,
    )


def _renumber(count: int, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of `count` things `indices` use, and the same indices among those alone."""
    used = np.zeros(count, bool)
    used[indices] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[indices]
