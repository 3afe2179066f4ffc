"""The best path of one graph under many pairs of weights at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from _lextree.kernels import kernel, lean_kernel
from decoder.lattice.paths import NO_LINK, Graph

_MAX_CELLS = 4_000_000  # nodes times the pairs of weights that are tried together


class ScoredLinks(NamedTuple):
    """The parts of each link's score, and its word, which is negative for a filler."""

    acoustic: np.ndarray
    language: np.ndarray
    words: np.ndarray


def best_sequences(
    graph: Graph, links: ScoredLinks, language_weights: np.ndarray, penalties: np.ndarray
) -> Iterator[np.ndarray]:
    """The words of the best path for each pair of weights. Links may be sorted by either end."""
    step = max(_MAX_CELLS // graph.node_count, 1)
    for first in range(0, len(penalties), step):
        weights = language_weights[first : first + step], penalties[first : first + step]
        totals = np.full((graph.node_count, len(weights[0])), -np.inf)
        totals[0] = 0.0
        arrivals = np.full(totals.shape, NO_LINK, np.int64)
        _relax_all(graph, links, *weights, totals, arrivals)
        for pair in range(totals.shape[1]):
            yield _trace_words(graph.sources, links.words, arrivals, pair)


@lean_kernel
def _relax_all(
    graph: Graph,
    links: ScoredLinks,
    language_weights: np.ndarray,
    penalties: np.ndarray,
    totals: np.ndarray,
    arrivals: np.ndarray,
) -> None:
    for link in range(len(graph.sources)):
        before, after = totals[graph.sources[link]], totals[graph.targets[link]]
        chosen = arrivals[graph.targets[link]]
        acoustic, language = links.acoustic[link], links.language[link]
        is_word = 1.0 if links.words[link] >= 0 else 0.0
        for pair in range(len(penalties)):  # without a branch, so that it vectorises
            gain = acoustic + language_weights[pair] * language - penalties[pair] * is_word
            new, old = before[pair] + gain, after[pair]
            chosen[pair] = link if new > old else chosen[pair]
            after[pair] = new if new > old else old


@kernel
def _trace_words(
    sources: np.ndarray, words: np.ndarray, arrivals: np.ndarray, pair: int
) -> np.ndarray:
    found = []
    link = arrivals[-1, pair]
    while link != NO_LINK:
        if words[link] >= 0:
            found.append(words[link])
        link = arrivals[sources[link], pair]
    found.reverse()
    return np.array(found)
