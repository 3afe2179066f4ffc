"""Splitting a lattice's nodes by language-model state, so that each link has one exact score.

Nodes are taken a layer at a time, a layer being all those at one depth. Their links come only from
earlier layers, so one call to the model serves a whole layer, with each distinct query asked once.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from decoder.lattice.grouping import group_pairs
from decoder.lattice.lattice import Lattice
from decoder.lattice.paths import Graph, depths
from decoder.lattice.word_graph import NULL
from lexicon.vocabulary import END_ID, UNKNOWN_ID
from lm.interface import LanguageModel

#: The word id of a link that the language model does not see.
SILENT = -1
#: What an unknown word costs when the model gives `<unk>` no probability: about 1e-10.
UNKNOWN_LOG_PROB = -23.0


class Queries(NamedTuple):
    """What the model was asked, and what it answered. SILENT words score 0."""

    states: np.ndarray
    words: np.ndarray
    log_probs: np.ndarray


class Expansion(NamedTuple):
    """A graph whose nodes and links are copies of a lattice's. Its links are sorted by target."""

    graph: Graph
    nodes: np.ndarray  # the original of each node
    links: np.ndarray  # the original of each link
    asked: np.ndarray  # the query of each link
    queries: Queries
    fixed: np.ndarray  # for each link of the lattice: a filler's score, or the price of spelling

    def language(self, log_probs: np.ndarray) -> np.ndarray:
        """The language score of each link, if the queries score `log_probs`."""
        return self.fixed[self.links] + _usable(self.queries.words, log_probs)[self.asked]


def expand(
    lattice: Lattice,
    model: LanguageModel,
    word_ids: np.ndarray,
    max_links: float,
    max_copies: int | None = None,
) -> Expansion | None:
    """Expand a lattice all of whose links lie on paths, or give None if that passes `max_links`.

    `word_ids` are the model's, for each link. With `max_copies`, each node keeps only that many
    states: those with the best paths so far.
    """
    expander = _Expander(lattice, model, word_ids, max_copies)
    link_depths = depths(lattice.graph)[lattice.targets]
    order = np.lexsort((lattice.targets, link_depths)).astype(np.int32)
    for layer in np.split(order, np.flatnonzero(np.diff(link_depths[order])) + 1):
        counts = expander.counts[lattice.sources[layer]]
        max_links -= counts.sum()
        if max_links < 0:
            return None
        expander.add_layer(layer, counts)
    if not expander.counts[-1]:
        raise InputError("the language model allows none of the lattice's paths")
    return expander.result()


def copied(lattice: Lattice, graph: Graph, nodes: np.ndarray, links: np.ndarray) -> Lattice:
    """`graph`, with the times of these `nodes` and the words and scores of these `links`."""
    return replace(
        lattice,
        times=lattice.times[nodes],
        sources=graph.sources,
        targets=graph.targets,
        words=lattice.words[links],
        acoustic=lattice.acoustic[links],
        language=lattice.language[links],
    )


class _Expander:
    """The copies made so far. Those of one node are numbered in a row."""

    def __init__(
        self, lattice: Lattice, model: LanguageModel, word_ids: np.ndarray, max_copies: int | None
    ) -> None:
        self.lattice, self.model, self.word_ids = lattice, model, word_ids
        self.max_copies = max_copies
        self.start = model.start()
        is_filler = np.array([label != NULL for label in lattice.labels])[lattice.words]
        self.fixed = np.where(is_filler & (word_ids == SILENT), lattice.language, 0.0)
        self.fixed += _spelling_prices(lattice, model, word_ids)
        self.link_scores = lattice.scores(self.fixed)  # all but the new model's part

        self.first = np.zeros(len(lattice.times), np.int32)
        self.counts = np.zeros(len(lattice.times), np.int32)
        self.counts[0] = self.copy_count = 1
        self.states = np.array([self.start], np.int64)
        self.path_scores = np.zeros(1)  # of the best path to each copy; kept only for pruning
        self.nodes = [np.zeros(1, np.int32)]
        self.links: list[tuple[np.ndarray, ...]] = []
        self.queries: list[Queries] = []
        self.query_count = 0

    def add_layer(self, layer: np.ndarray, counts: np.ndarray) -> None:
        """Follow each link of `layer`, sorted by target, from all `counts` copies of its source."""
        links = layer.repeat(counts)
        offsets = self.first[self.lattice.sources[layer]] - (counts.cumsum() - counts)
        sources = offsets.repeat(counts) + np.arange(len(links))
        states, words = self.states[sources], self.word_ids[links]
        distinct, asked = group_pairs(states, words)
        queries, next_states = self._ask(states[distinct], words[distinct])
        if not np.isfinite(queries.log_probs).all():
            possible = np.isfinite(queries.log_probs)[asked]
            links, sources, asked = links[possible], sources[possible], asked[possible]

        nodes, states = self.lattice.targets[links], next_states[asked]
        if self.lattice.targets[layer[0]] == len(self.counts) - 1:
            states[:] = self.start  # there is one end, whatever led to it
        leaders, targets = group_pairs(states, nodes)
        if self.max_copies:
            language = self.lattice.weights.language_weight * queries.log_probs[asked]
            arriving = self.path_scores[sources] + self.link_scores[links] + language
            survives = self._prune(nodes[leaders], targets, arriving, self.max_copies)
            kept = survives[targets]
            leaders, targets = leaders[survives], (survives.cumsum() - 1)[targets[kept]]
            links, sources, asked = links[kept], sources[kept], asked[kept]

        columns = (links, sources, targets + self.copy_count, asked + self.query_count)
        self.links.append(tuple(column.astype(np.int32) for column in columns))
        self.queries.append(queries)
        self.query_count += len(distinct)
        self._add_copies(nodes[leaders], states[leaders])

    def result(self) -> Expansion:
        """The whole expansion."""
        links, sources, targets, asked = map(np.concatenate, zip(*self.links, strict=True))
        queries = Queries(*map(np.concatenate, zip(*self.queries, strict=True)))
        graph = Graph(sources, targets, self.copy_count)
        return Expansion(graph, np.concatenate(self.nodes), links, asked, queries, self.fixed)

    def _ask(self, states: np.ndarray, words: np.ndarray) -> tuple[Queries, np.ndarray]:
        log_probs, next_states = np.zeros(len(words)), states.copy()
        spoken = np.flatnonzero(words != SILENT)
        if len(spoken):
            log_probs[spoken], next_states[spoken] = self.model.score(states[spoken], words[spoken])
            next_states[words == END_ID] = self.start
        return Queries(states, words, _usable(words, log_probs)), next_states

    def _prune(
        self, nodes: np.ndarray, targets: np.ndarray, arriving: np.ndarray, most: int
    ) -> np.ndarray:
        """Which new copies are among the `most` best of their node. Their scores are stored."""
        scores = np.full(len(nodes), -np.inf)
        np.maximum.at(scores, targets, arriving)
        survives = np.empty(len(nodes), bool)
        ranks = np.arange(len(nodes)) - nodes.searchsorted(nodes)
        survives[np.lexsort((-scores, nodes))] = ranks < most
        self.path_scores = _extended(self.path_scores, self.copy_count, scores[survives])
        return survives

    def _add_copies(self, nodes: np.ndarray, states: np.ndarray) -> None:
        firsts = nodes.searchsorted(nodes)
        self.first[nodes] = self.copy_count + firsts
        self.counts[nodes] = nodes.searchsorted(nodes, "right") - firsts
        self.states = _extended(self.states, self.copy_count, states)
        self.nodes.append(nodes)
        self.copy_count += len(nodes)


def _spelling_prices(lattice: Lattice, model: LanguageModel, word_ids: np.ndarray) -> np.ndarray:
    """What a CTC search adds to `<unk>` for a word that it spells. With HMMs it is 0."""
    weights, spelled = lattice.weights, word_ids == UNKNOWN_ID
    if not ((weights.unknown_log_prob or weights.letter_log_prob) and spelled.any()):
        return np.zeros(len(lattice))
    letters = np.array([len(label) for label in lattice.labels])[lattice.words]
    prices = weights.unknown_log_prob + weights.letter_log_prob * letters
    unigrams = np.asarray(model.unigrams())
    if unigrams[UNKNOWN_ID] == -np.inf:  # the search then takes the rarest word in its place
        prices += unigrams[np.isfinite(unigrams)].min() - UNKNOWN_LOG_PROB
    return np.where(spelled, prices, 0.0)


def _usable(words: np.ndarray, log_probs: np.ndarray) -> np.ndarray:
    return np.where((words == UNKNOWN_ID) & (log_probs == -np.inf), UNKNOWN_LOG_PROB, log_probs)


def _extended(array: np.ndarray, used: int, values: np.ndarray) -> np.ndarray:
    """`array` with `values` after its first `used` items, doubled in size when they do not fit."""
    if used + len(values) > len(array):
        array = np.resize(array, 2 * (used + len(values)))
    array[used : used + len(values)] = values
    return array
