"""Transcripts and lattices, read from the traceback."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from decoder.network.network import Network
from decoder.search import Weights
from decoder.stack.traceback import FIRST_FILLER, LINK
from decoder.transcript import Transcript, Word
from lexicon.vocabulary import END_ID, Vocabulary

if TYPE_CHECKING:
    from decoder.lattice import Lattice

_LATTICE_BEAM = 60.0


class Ending(NamedTuple):
    """A whole sentence: a node of the traceback, and then `</s>`."""

    score: float
    node: int
    language: float = 0.0


@dataclass(frozen=True)
class Results:
    """What a search has found so far."""

    links: np.ndarray  # LINK
    offsets: Sequence[float]  # what turns a score at each time back into a log likelihood
    vocabulary: Vocabulary
    network: Network
    weights: Weights

    def transcript(self, ending: Ending) -> Transcript:
        """The words that lead to an ending."""
        path, rate = self.links[self._path_to(ending.node)], self.network.frame_rate
        times = (path["time"] / rate).tolist()
        spans = zip(path["word"][1:].tolist(), times, times[1:], strict=False)
        words = (Word(self.vocabulary[word], start, end) for word, start, end in spans if word >= 0)
        return Transcript(tuple(words), float(ending.score + self.offsets[path["time"][-1]]))

    def lattice(self, endings: Sequence[Ending]) -> "Lattice":
        """The links that lead to any of the endings, within a beam of the best."""
        from decoder.lattice import Lattice

        offsets, last = np.asarray(self.offsets), len(self.links)
        finals = [
            (node, last, END_ID, self.links["time"][node], language, score)
            for score, node, language in endings
        ]
        links = np.concatenate([self.links, np.array(finals, LINK)])
        totals = links["score"] + offsets[links["time"]]
        times = np.append(self.links["time"], len(offsets) - 1) / self.network.frame_rate
        # Row 0 is only the start node. The best path comes first, to win the lattice's ties.
        rows = np.arange(1, len(links))
        rows = rows[np.argsort(~np.isin(rows, self._path_to(endings[0].node)), kind="stable")]
        links = links[rows]
        scores = totals[rows] - totals[links["source"]]

        is_word = links["word"] > END_ID
        acoustic = scores - self.weights.language_weight * links["language"]
        acoustic += self.weights.insertion_penalty * is_word
        ids, words = np.unique(links["word"], return_inverse=True)
        fillers = [filler.word for filler in self.network.fillers]
        labels = [self.vocabulary[i] if i >= 0 else fillers[FIRST_FILLER - i] for i in ids.tolist()]
        return Lattice(
            times=times,
            sources=links["source"],
            targets=links["target"],
            words=words,
            acoustic=acoustic,
            language=links["language"],
            labels=tuple(labels),
            fillers=frozenset(fillers),
            weights=self.weights,
        ).prune(_LATTICE_BEAM)

    def _path_to(self, node: int) -> list[int]:
        path = [node]
        while (node := int(self.links[node]["source"])) >= 0:
            path.append(node)
        return path[::-1]
