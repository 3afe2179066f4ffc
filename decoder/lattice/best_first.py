"""Expanding a lattice best first, for a model whose states never merge.

Links are added in order of the posterior of the best path through them, until their histories
have used up a budget. What is never reached is pruned. Paths that come to one node with the same
last few words share a copy of it, whose history is that of the best among them. So a rival word
costs only the few states in which its effect is greatest, and rivals in different places combine
freely, as they cannot in an N-best list.
"""

from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from decoder.lattice.lattice import Lattice
from decoder.lattice.paths import Graph, to_end
from lexicon.vocabulary import SENTENCE_END
from lm.neural.trees import ROOT

#: No path is taken that would need its language score to gain more than this on the best one's.
BEAM = 14.0
#: How many last words keep paths apart: the first of these with which the whole lattice fits.
ORDERS = (1000, 6, 3)


class Histories(NamedTuple):
    """A tree of words. Each follows its parent, which is an earlier one or ROOT."""

    parents: list[int]
    words: list[str]


class TreeExpansion(NamedTuple):
    """A graph whose nodes and links are copies of a lattice's. Its links are sorted by source."""

    graph: Graph
    nodes: np.ndarray  # the original of each node
    links: np.ndarray  # the original of each link
    asked: np.ndarray  # each link's place in `histories`, or ROOT if it has no word
    histories: Histories


class _Copy(NamedTuple):
    node: int
    recent: tuple[int, ...]  # the last words
    history: int
    loss: float  # of the best path through it, against the best of all


def expand_best_first(lattice: Lattice, states: float, max_links: int) -> TreeExpansion:
    """Expand a trimmed lattice until `states` histories have a word after them.

    The best path is always whole, and so is the last one begun.
    """
    for order in ORDERS:
        expander = _Expander(lattice, order)
        if expander.run(states, max_links):
            break
    return expander.result()


class _Expander:
    def __init__(self, lattice: Lattice, order: int) -> None:
        self.lattice, self.order = lattice, order
        scores = lattice.scores() / (abs(lattice.weights.language_weight) or 1.0)
        ahead = to_end(lattice.graph, scores)
        losses = ahead[lattice.sources] - (scores + ahead[lattice.targets])
        # Each node's links are tried one at a time, in order of loss.
        self.ranked = np.lexsort((losses, lattice.sources))
        self.losses = losses[self.ranked]
        self.first_rank = np.searchsorted(lattice.sources, np.arange(len(lattice.times) + 1))
        self.queue: list[tuple[float, int, int, int]] = []
        self.newest_first = count(0, -1)  # so that a path is finished before another begins

        self.copies: list[_Copy] = []
        self.copy_at: dict[tuple[int, tuple[int, ...]], int] = {}
        self.children: dict[tuple[int, int], int] = {}  # of a history and a word
        self.states: set[int] = set()
        self.links: list[tuple[int, int, int, int]] = []
        self._add_copy(_Copy(0, (), ROOT, 0.0))

    def run(self, states: float, max_links: int) -> bool:
        """Whether all within the beam was reached."""
        complete = True
        while self.queue:
            loss, _, source, rank = heappop(self.queue)
            node = self.copies[source].node
            begins_path = rank > self.first_rank.item(node)
            if begins_path and len(self.links) >= max_links:
                return False
            if rank + 1 < self.first_rank.item(node + 1):
                self._offer(source, rank + 1)
            may_branch = not begins_path or len(self.states) < states
            complete &= self._follow(source, self.ranked.item(rank), loss, may_branch)
        return complete

    def result(self) -> TreeExpansion:
        links, sources, targets, asked = np.array(self.links, np.int32).T
        nodes = np.array([copy.node for copy in self.copies])
        order = np.argsort(nodes, kind="stable")
        numbers = np.argsort(order)
        parents = [parent for parent, _ in self.children]
        words = [self.lattice.labels[word] for _, word in self.children]
        # A node's links keep their order, so that a tie between homophones goes as it did before.
        rows = np.lexsort((links, numbers[sources]))
        graph = Graph(numbers[sources[rows]], numbers[targets[rows]], len(nodes))
        return TreeExpansion(
            graph, nodes[order], links[rows], asked[rows], Histories(parents, words)
        )

    def _follow(self, source: int, link: int, loss: float, may_branch: bool) -> bool:
        """Add a link, unless it needs a new copy of its target and may not have one."""
        lattice, before = self.lattice, self.copies[source]
        word, node = lattice.words.item(link), lattice.targets.item(link)
        is_word, ends = lattice.is_word.item(link), lattice.labels[word] == SENTENCE_END
        recent = (*before.recent, word)[-self.order :] if is_word else before.recent
        if ends or node == len(lattice.times) - 1:
            recent = ()
        if (node, recent) not in self.copy_at and not may_branch:
            return False
        asked = ROOT
        if is_word or (ends and before.history != ROOT):  # prose has no empty sentences
            asked = self.children.setdefault((before.history, word), len(self.children))
            self.states.add(before.history)
        if (node, recent) not in self.copy_at:
            history = ROOT if ends else asked if is_word else before.history
            self._add_copy(_Copy(node, recent, history, loss))
        self.links.append((link, source, self.copy_at[node, recent], asked))
        return True

    def _add_copy(self, copy: _Copy) -> None:
        self.copy_at[copy.node, copy.recent] = len(self.copies)
        self.copies.append(copy)
        if copy.node < len(self.lattice.times) - 1:
            self._offer(len(self.copies) - 1, self.first_rank.item(copy.node))

    def _offer(self, source: int, rank: int) -> None:
        loss = self.copies[source].loss + self.losses.item(rank)
        if loss <= BEAM:
            heappush(self.queue, (loss, next(self.newest_first), source, rank))
