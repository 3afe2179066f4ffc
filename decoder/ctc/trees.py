"""Prefix trees of spellings, with the look-ahead of each node."""

from collections.abc import Iterable

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from lexicon.tree import NO_PHONE, build_tree

#: The children of node n are `first_child` of n up to that of n + 1: leaves first, then by letter.
#: A leaf has a word and no letter. `lookahead` is the estimate of the best word below.
NODE = np.dtype([("first_child", "i4"), ("letter", "i4"), ("word", "i4"), ("lookahead", "f4")])
LEAF = NO_PHONE


def tree_of(spellings: Iterable[tuple[int, Iterable[int]]]) -> np.ndarray:
    """The nodes for (word, letters) pairs, and one more that ends the last one's children."""
    tree = build_tree((word, tuple(letters), 0.0) for word, letters in spellings)
    nodes = np.zeros(len(tree.first_child), NODE)
    nodes["first_child"] = tree.first_child
    nodes["letter"][:-1], nodes["word"][:-1] = tree.phone, tree.word
    return nodes


@lean_kernel
def most_leaves(nodes: np.ndarray) -> int:
    """The most words that share a spelling."""
    most = 0
    for node in range(len(nodes) - 1):
        most = max(most, len(leaves_of(nodes, node)))
    return most


@lean_kernel
def smear(nodes: np.ndarray, estimates: np.ndarray) -> None:
    """Give each node the best estimate of a word below it."""
    for node in range(len(nodes) - 2, -1, -1):
        best = estimates[nodes[node].word] if nodes[node].word != NONE else -np.inf
        for below in nodes[nodes[node].first_child : nodes[node + 1].first_child]:
            best = max(best, below.lookahead)
        nodes[node].lookahead = best


@inline
def child_of(nodes: np.ndarray, node: int, letter: int | np.int64) -> int:
    """The node after one more letter. Off the tree it is NONE, and stays so."""
    if node == NONE:
        return NONE
    low, end = nodes[node].first_child, nodes[node + 1].first_child
    high = end
    while low < high:
        middle = (low + high) >> 1
        if nodes[middle].letter < letter:
            low = middle + 1
        else:
            high = middle
    return low if low < end and nodes[low].letter == letter else NONE


@inline
def leaves_of(nodes: np.ndarray, node: int) -> range:
    """The leaves of the words that end at a node."""
    if node == NONE:
        return range(0)
    first = end = np.int64(nodes[node].first_child)
    while end < nodes[node + 1].first_child and nodes[end].letter == LEAF:
        end += 1
    return range(first, end)
