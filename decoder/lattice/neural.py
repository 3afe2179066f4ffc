"""Rescoring with a neural language model: within a budget, and a sentence at a time.

    language = (1 - weight) * first-pass log probability + weight * neural log probability

The first pass knows the task's words and how they are spelled; the network knows the language.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from decoder.lattice.best_first import expand_best_first
from decoder.lattice.expansion import copied
from decoder.lattice.lattice import Lattice, join_lattices
from decoder.lattice.paths import Graph
from lexicon.vocabulary import SENTENCE_END
from lm.interface import LanguageModel
from lm.neural.prose import Context
from lm.neural.trees import ROOT, score_tree


@dataclass(frozen=True, kw_only=True)
class NeuralSettings:
    """How a neural language model is used on a lattice."""

    #: The model's share of each language score. The first pass has the rest.
    weight: float = 0.7
    #: How many of its states may be computed, for each word of the best path.
    budget: float = 10.0
    #: Text that it reads before each sentence, such as a line about the topic.
    prompt: str = ""
    #: How many of the recording's earlier words it reads after that.
    context_words: int = 60

    def __post_init__(self) -> None:
        if not 0 <= self.weight <= 1:
            raise InputError(f"the neural weight must be 0 to 1, not {self.weight}")
        if not 1 <= self.budget < math.inf:
            raise InputError(f"the budget must be a finite number from 1 up, not {self.budget}")
        if self.context_words < 0:
            raise InputError(f"the context cannot be {self.context_words} words")


class ScoredTwice(NamedTuple):
    """A pruned and expanded lattice with its first-pass scores, and the model's for each link."""

    lattice: Lattice
    neural: np.ndarray

    def language(self, weight: float) -> np.ndarray:
        return (1 - weight) * self.lattice.language + weight * self.neural

    def interpolated(self, weight: float) -> Lattice:
        return replace(self.lattice, language=self.language(weight))


class NeuralPass:
    """Takes the lattices of one recording in order, and remembers their best words."""

    def __init__(self, model: LanguageModel, settings: NeuralSettings, max_links: int) -> None:
        self._model, self._settings, self._max_links = model, settings, max_links
        self._earlier: deque[list[str]] = deque()

    def rescore(self, lattice: Lattice) -> Lattice:
        return self.score(lattice).interpolated(self._settings.weight)

    def score(self, lattice: Lattice) -> ScoredTwice:
        parts = [self._score_sentence(part) for part in split_sentences(lattice.trim())]
        if len(parts) == 1:
            return parts[0]
        first = join_lattices([part.lattice for part in parts], [0.0] * len(parts))
        neural = np.concatenate([np.append(part.neural, 0.0) for part in parts])[:-1]
        return ScoredTwice(first, neural)  # with a null link after each part but the last

    def _score_sentence(self, lattice: Lattice) -> ScoredTwice:
        states = self._settings.budget * (len(lattice.best().words) + 1)
        graph, nodes, links, asked, tree = expand_best_first(lattice, states, self._max_links)
        context = Context(self._settings.prompt, self._earlier)
        answers = np.append(score_tree(self._model, *tree, context), -np.inf)[asked]
        # Fillers keep their scores, and so does <unk>, which the model cannot spell.
        neural = np.where((asked != ROOT) & np.isfinite(answers), answers, lattice.language[links])
        expanded = copied(lattice, graph, nodes, links)
        scored = ScoredTwice(expanded, neural)
        self._remember(
            [word.word for word in scored.interpolated(self._settings.weight).best().words]
        )
        return scored

    def _remember(self, words: list[str]) -> None:
        """Whole sentences are dropped first, and only the last is ever cut."""
        most = self._settings.context_words
        if words and most:
            self._earlier.append(words[-most:])
        while sum(map(len, self._earlier)) > most:
            self._earlier.popleft()


def split_sentences(lattice: Lattice) -> Iterator[Lattice]:
    """A trimmed lattice, cut wherever every path has just ended a sentence. Times stay."""
    last = len(lattice.times) - 1
    ends = np.array([label == SENTENCE_END for label in lattice.labels])[lattice.words]
    first_link = np.searchsorted(lattice.sources, np.arange(last + 1))
    inner = np.arange(1, last)
    furthest = np.maximum.accumulate(lattice.targets)[first_link[inner] - 1]
    cuts = inner[(furthest == inner) & ~np.isin(inner, lattice.targets[~ends])]
    for start, end in pairwise([0, *cuts.tolist(), last]):
        links = np.arange(first_link[start], first_link[end])
        graph = Graph(
            lattice.sources[links] - start, lattice.targets[links] - start, end - start + 1
        )
        yield copied(lattice, graph, np.arange(start, end + 1), links)
