"""The best distinct word sequences of a lattice, by A* search with an exact heuristic."""

from heapq import heappop, heappush
from itertools import count

import numpy as np

from decoder.lattice.paths import Graph, to_end

#: A partial path: its last link and the path before that.
Chain = tuple[int, "Chain"] | None


def distinct_paths(graph: Graph, scores: np.ndarray, words: np.ndarray, n: int) -> list[list[int]]:
    """The best path of each of the best `n` word sequences. A negative word is no word.

    A link's loss is what taking it costs against the best way on from its source. Partial paths
    leave the queue in order of total loss, so the first to bring some words to a node is the best,
    and later ones are dropped. A node's links are tried one at a time, in order of loss.
    """
    ahead = to_end(graph, scores)
    usable = np.flatnonzero(np.isfinite(ahead[graph.targets]))
    sources = graph.sources[usable]
    losses = ahead[sources] - (ahead[graph.targets[usable]] + scores[usable])
    order = np.lexsort((losses, sources))
    links, losses = usable[order], losses[order]
    first_rank = np.searchsorted(sources, np.arange(graph.node_count + 1))

    queue: list[tuple[float, int, int, float, int, Chain]] = []
    newest_first = count(0, -1)  # so that ties are searched depth first, not all at once

    def offer(rank: int, loss: float, prefix: int, chain: Chain) -> None:
        heappush(queue, (loss + losses.item(rank), next(newest_first), rank, loss, prefix, chain))

    prefixes: dict[tuple[int, int], int] = {}
    visited: set[tuple[int, int]] = set()
    paths: list[list[int]] = []
    if first_rank[1]:
        offer(0, 0.0, 0, None)
    while queue and len(paths) < n:
        loss, _, rank, loss_before, prefix, chain = heappop(queue)
        link = links.item(rank)
        if rank + 1 < first_rank[graph.sources[link] + 1]:
            offer(rank + 1, loss_before, prefix, chain)
        node, word = graph.targets.item(link), words.item(link)
        if word >= 0:
            prefix = prefixes.setdefault((prefix, word), len(prefixes) + 1)
        if (node, prefix) in visited:
            continue
        visited.add((node, prefix))
        if node == graph.node_count - 1:
            paths.append(_unwind((link, chain)))
        else:
            offer(first_rank.item(node), loss, prefix, (link, chain))
    return paths


def _unwind(chain: Chain) -> list[int]:
    links = []
    while chain is not None:
        link, chain = chain
        links.append(link)
    return links[::-1]
