"""The pronunciation prefix tree, in flat arrays."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

ROOT = 0
NO_PHONE = NO_WORD = -1


class PrefixTree(NamedTuple):
    """Phones on inner nodes, and one leaf per pronunciation under the node of its last phone.

    Nodes are numbered breadth first, so the children of `n` are
    `range(first_child[n], first_child[n + 1])`: leaves first, then phones in order. Leaves are
    also ranked depth first, so those under `n` are `leaves[first_rank[n]:end_rank[n]]`.
    """

    first_child: np.ndarray
    parent: np.ndarray
    phone: np.ndarray  # NO_PHONE on the root and on leaves
    word: np.ndarray  # NO_WORD except on leaves
    log_prob: np.ndarray  # of a leaf's pronunciation, given its word
    first_rank: np.ndarray
    end_rank: np.ndarray
    leaves: np.ndarray


def build_tree(pronunciations: Iterable[tuple[int, Sequence[int], float]]) -> PrefixTree:
    """The tree of (word id, phone ids, log probability) entries."""
    entries = sorted((tuple(phones), word, log_prob) for word, phones, log_prob in pronunciations)
    nodes = [(ROOT, NO_PHONE, 0, len(entries), 0)]  # parent, phone, first rank, end rank, depth
    first_child = []
    for node, (_, phone, rank, end, depth) in enumerate(nodes):  # the list grows as it is read
        first_child.append(len(nodes))
        if phone == NO_PHONE and node != ROOT:
            continue
        while rank < end:
            phones, stop = entries[rank][0], rank + 1
            following = phones[depth] if depth < len(phones) else NO_PHONE
            while following != NO_PHONE and stop < end and entries[stop][0][depth] == following:
                stop += 1
            nodes.append((node, following, rank, stop, depth + 1))
            rank = stop
    first_child.append(len(nodes))

    parents, node_phones, first_rank, end_rank, _ = np.array(nodes, np.int32).T.copy()
    leaves = np.flatnonzero(node_phones == NO_PHONE)[1:]
    leaves = leaves[np.argsort(first_rank[leaves])].astype(np.int32)
    words = np.full(len(nodes), NO_WORD, np.int32)
    words[leaves] = [word for _, word, _ in entries]
    log_probs = np.zeros(len(nodes), np.float32)
    log_probs[leaves] = [log_prob for _, _, log_prob in entries]
    children = np.array(first_child, np.int32)
    return PrefixTree(
        children, parents, node_phones, words, log_probs, first_rank, end_rank, leaves
    )
