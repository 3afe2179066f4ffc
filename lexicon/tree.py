"""The pronunciation prefix tree, in flat arrays."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

ROOT = 0
NO_PHONE = NO_WORD = -1
#: A word id, its phone ids, and the log probability of saying it so.
Entry = tuple[int, Sequence[int], float]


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


def build_tree(pronunciations: Iterable[Entry]) -> PrefixTree:
    """The tree of these entries, a level at a time."""
    entries = sorted((tuple(phones), word, log_prob) for word, phones, log_prob in pronunciations)
    spelled = np.fromiter(chain.from_iterable((*entry[0], NO_PHONE) for entry in entries), np.int32)
    words = np.array([word for _, word, _ in entries], np.int32)
    log_probs = np.array([log_prob for _, _, log_prob in entries], np.float32)

    # Of each entry that is not yet at its leaf: its rank, its next phone's place, and its node.
    ranks = np.arange(len(entries))
    places = np.append(0, np.flatnonzero(spelled == NO_PHONE) + 1)[:-1]
    nodes = np.full(len(entries), ROOT)
    levels: list[tuple[ArrayLike, ...]] = [([ROOT], [NO_PHONE], [NO_WORD], [0], [len(entries)])]
    count = 1
    while len(ranks):
        phones = spelled[places]
        is_leaf = phones == NO_PHONE
        is_new = is_leaf | (np.diff(phones, prepend=-2) != 0) | (np.diff(nodes, prepend=-1) != 0)
        firsts = np.flatnonzero(is_new)
        own, sizes = ranks[firsts], np.diff(firsts, append=len(ranks))
        leaf_facts = (
            np.where(is_leaf[firsts], facts[own], none)
            for facts, none in ((words, NO_WORD), (log_probs, 0))
        )
        levels.append((nodes[firsts], phones[firsts], *leaf_facts, sizes))
        nodes, count = count + is_new.cumsum() - 1, count + len(firsts)
        ranks, places, nodes = ranks[~is_leaf], places[~is_leaf] + 1, nodes[~is_leaf]
    return _linked(*map(np.concatenate, zip(*levels, strict=True)))


def extend_tree(tree: PrefixTree, pronunciations: Iterable[Entry]) -> PrefixTree:
    """A tree with those entries too that it lacks. It takes a few passes over the arrays."""
    extra = build_tree(entry for entry in pronunciations if not _has_entry(tree, entry))
    if not len(extra.leaves):
        return tree
    places, is_shared = _places_in(tree, extra)
    new, before = np.flatnonzero(~is_shared), places[~is_shared]
    old_ids = np.arange(len(tree.word), dtype=np.int32)
    old_ids += np.repeat(np.arange(len(new) + 1), np.diff([0, *before, len(old_ids)]))
    extra_ids = np.empty(len(extra.word), np.int32)
    extra_ids[is_shared], extra_ids[new] = old_ids[places[is_shared]], before + np.arange(len(new))
    is_old = np.ones(len(old_ids) + len(new), bool)
    is_old[extra_ids[new]] = False

    def merged(of_tree: np.ndarray, of_extra: np.ndarray) -> np.ndarray:
        both = np.empty(len(is_old), of_tree.dtype)
        both[is_old], both[extra_ids[new]] = of_tree, of_extra[new]
        return both

    sizes = merged(tree.end_rank - tree.first_rank, np.zeros_like(extra.word))
    sizes[extra_ids] += extra.end_rank - extra.first_rank
    return _linked(
        merged(old_ids.take(tree.parent), extra_ids[extra.parent]),
        merged(tree.phone, extra.phone),
        merged(tree.word, extra.word),
        merged(tree.log_prob, extra.log_prob),
        sizes,
    )


def levels_of(first_child: np.ndarray) -> list[slice]:
    """The nodes at each depth below the root."""
    starts = [ROOT + 1]
    while starts[-1] < first_child[-1]:
        starts.append(int(first_child[starts[-1]]))
    return [slice(*ends) for ends in pairwise(starts)]


def _linked(
    parent: np.ndarray, phone: np.ndarray, word: np.ndarray, log_prob: np.ndarray, sizes: np.ndarray
) -> PrefixTree:
    """The tree of nodes in breadth-first order, each with `sizes` leaves below it."""
    parent, phone, word, sizes = (np.asarray(x, np.int32) for x in (parent, phone, word, sizes))
    children = np.bincount(parent[1:], minlength=len(parent))
    first_child = np.append(1, children).cumsum(dtype=np.int32)
    before = np.append(np.int32(0), sizes).cumsum(dtype=np.int32)  # only differences matter
    first_rank = before[:-1] - before.take(first_child.take(parent))
    first_rank[ROOT] = 0
    for level in levels_of(first_child):
        first_rank[level] += first_rank.take(parent[level])
    leaves, unranked = np.empty(sizes[ROOT], np.int32), np.flatnonzero(phone == NO_PHONE)[1:]
    leaves[first_rank.take(unranked)] = unranked
    log_prob = np.asarray(log_prob, np.float32)
    return PrefixTree(
        first_child, parent, phone, word, log_prob, first_rank, first_rank + sizes, leaves
    )


def _has_entry(tree: PrefixTree, entry: Entry) -> bool:
    """Whether the tree has this pronunciation of the word, and as likely."""
    (word, phones, log_prob), node = entry, ROOT
    for phone in phones:
        first, end = tree.first_child[node : node + 2].tolist()
        if phone not in (onward := tree.phone[first:end].tolist()):
            return False
        node = first + onward.index(phone)
    below = slice(*tree.first_child[node : node + 2])
    return bool(((tree.word[below] == word) & (tree.log_prob[below] >= np.float32(log_prob))).any())


def _places_in(tree: PrefixTree, extra: PrefixTree) -> tuple[np.ndarray, np.ndarray]:
    """For each node of `extra`, the node of `tree` that it is, or else that it must precede."""
    width = int(max(tree.phone.max(), extra.phone.max())) + 2
    keys = tree.parent.astype(np.int64) * width + tree.phone  # ascending, from the root's
    places, is_shared = np.zeros(len(extra.word), np.int64), np.ones(len(extra.word), bool)
    for level in levels_of(extra.first_child):
        parents, phones = extra.parent[level], extra.phone[level]
        wanted = places[parents] * width + phones
        after = np.searchsorted(keys, wanted, side="right")
        is_shared[level] = is_shared[parents] & (phones != NO_PHONE) & (keys[after - 1] == wanted)
        under_new = tree.first_child[places[parents]]
        places[level] = np.where(is_shared[parents], after - is_shared[level], under_new)
    return places, is_shared
