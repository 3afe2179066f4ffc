"""Dynamic programming over the links of an acyclic graph.

Every link runs from a lower node to a higher one, and links are sorted by source. The first node
is the start and the last is the end.
"""

import math
from typing import NamedTuple

import numpy as np

from _lextree.kernels import lean_kernel

NO_LINK = -1
_TIE = 1e-4  # nats; files round each score to five decimals


class Graph(NamedTuple):
    """The shape of a lattice."""

    sources: np.ndarray
    targets: np.ndarray
    node_count: int


def from_start(graph: Graph, scores: np.ndarray, *, summed: bool = False) -> np.ndarray:
    """For each node, the score of its best (or of all) paths from the start."""
    return _sweep(graph, scores, backward=False, summed=summed)


def to_end(graph: Graph, scores: np.ndarray, *, summed: bool = False) -> np.ndarray:
    """For each node, the score of its best (or of all) paths to the end."""
    return _sweep(graph, scores, backward=True, summed=summed)


def through_links(graph: Graph, scores: np.ndarray, *, summed: bool = False) -> np.ndarray:
    """For each link, the score of its best (or of all) whole paths, less that of the graph's."""
    before = from_start(graph, scores, summed=summed)
    after = to_end(graph, scores, summed=summed)
    return before[graph.sources] + scores + after[graph.targets] - after[0]


def on_a_path(graph: Graph, scores: np.ndarray) -> np.ndarray:
    """Which links lie on a whole path of finite score."""
    reached = np.isfinite(from_start(graph, scores))
    ending = np.isfinite(to_end(graph, scores))
    return reached[graph.sources] & np.isfinite(scores) & ending[graph.targets]


def best_path(graph: Graph, scores: np.ndarray) -> list[int]:
    """The links of the best path. Where paths tie, as homophones do, the first link is taken."""
    after = to_end(graph, scores)
    through = scores + after[graph.targets]
    best = np.flatnonzero(np.isfinite(through) & (through >= after[graph.sources] - _TIE))
    firsts = best[np.diff(graph.sources[best], prepend=-1) > 0]
    onward = np.full(graph.node_count, NO_LINK)
    onward[graph.sources[firsts]] = firsts
    path, node = [], 0
    while (link := int(onward[node])) != NO_LINK:
        path.append(link)
        node = graph.targets[link]
    return path


def depths(graph: Graph) -> np.ndarray:
    """The most links on any path into each node, from the start or not."""
    totals = np.zeros(graph.node_count)
    order = np.argsort(graph.sources, kind="stable")
    sources, targets = (ends[order].astype(np.int32) for ends in (graph.sources, graph.targets))
    _relax(sources, targets, np.ones(len(order)), False, False, totals)
    return totals.astype(np.int64)


def topological_order(graph: Graph) -> np.ndarray:
    """The nodes of any graph, so that links lead forward. None on or after a cycle is listed."""
    by_source = np.argsort(graph.sources, kind="stable")
    first_link = np.searchsorted(graph.sources[by_source], np.arange(graph.node_count + 1))
    waiting = np.bincount(graph.targets, minlength=graph.node_count)
    order = np.argsort(waiting > 0, kind="stable")
    ready = graph.node_count - int(np.count_nonzero(waiting))
    return order[: _release(first_link, graph.targets[by_source], waiting, order, ready)]


@lean_kernel
def _release(
    first_link: np.ndarray, targets: np.ndarray, waiting: np.ndarray, order: np.ndarray, ready: int
) -> int:
    """Append each node to `order[:ready]` once no link into it is left waiting."""
    done = 0
    while done < ready:
        for link in range(first_link[order[done]], first_link[order[done] + 1]):
            waiting[targets[link]] -= 1
            if waiting[targets[link]] == 0:
                order[ready] = targets[link]
                ready += 1
        done += 1
    return ready


def _sweep(graph: Graph, scores: np.ndarray, *, backward: bool, summed: bool) -> np.ndarray:
    totals = np.full(graph.node_count, -np.inf)
    totals[-1 if backward else 0] = 0.0
    tails, heads = (graph.targets, graph.sources) if backward else (graph.sources, graph.targets)
    _relax(tails, heads, scores, backward, summed, totals)
    return totals


@lean_kernel
def _relax(
    tails: np.ndarray,
    heads: np.ndarray,
    scores: np.ndarray,
    backward: bool,
    summed: bool,
    totals: np.ndarray,
) -> None:
    for step in range(len(scores)):
        link = len(scores) - 1 - step if backward else step
        head = heads[link]
        old, new = totals[head], totals[tails[link]] + scores[link]
        if new == -np.inf:
            continue
        totals[head] = max(old, new)
        if summed:
            totals[head] += math.log1p(math.exp(-abs(new - old)))
