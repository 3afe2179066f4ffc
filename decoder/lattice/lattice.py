"""The word lattice: a graph of the word sequences that a search thought likely."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoder.lattice.confidence import word_confidences
from decoder.lattice.consensus import consensus_words
from decoder.lattice.nbest import distinct_paths
from decoder.lattice.paths import best_path
from decoder.lattice.word_graph import NULL, WordGraph
from decoder.transcript import Transcript, Word
from lexicon.vocabulary import SENTENCE_END


@dataclass(frozen=True, eq=False, repr=False)
class Lattice(WordGraph):
    """A graph of words and scores, with the transcripts that can be drawn from it."""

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
        lattices[0].calibration,
    )
