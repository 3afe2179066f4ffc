"""Language-model look-ahead: the best word below each node, in each linguistic context.

A context with explicit successors has a sparse copy of the tree, made as the search walks it. Its
nodes are *entries*. Where no successor lies below, the walk carries on in the copy of the context
that it backs off to, and at last in the unigrams' copy, which is whole. The search needs only the
change in look-ahead from a node to each child, so those *deltas* are what is stored.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from lexicon.tree import ROOT

UNIGRAMS = 0  # the context that every other backs off to

CONTEXT = np.dtype(
    [
        ("state", "i8"),
        ("entry", "i4"),  # at the root
        ("backoff", "i4"),
        ("next_in_bucket", "i4"),
        # The search's own notes on the current frame.
        ("last_arrival", "i4"),
        ("last_end", "i4"),
    ],
    align=True,
)
ENTRY = np.dtype(
    [
        ("best", "f4"),
        ("first_delta", "i4"),  # NONE until it is opened
        ("first_successor", "i4"),
        ("end_successor", "i4"),
        ("lower", "i4"),  # the same node, in the context backed off to
        ("backoff_weight", "f4"),
    ]
)
DELTA = np.dtype([("change", "f4"), ("entry", "i4")])
SUCCESSOR = np.dtype([("rank", "i4"), ("log_prob", "f4")])


class Tables(NamedTuple):
    """The look-ahead made so far. Contexts from `used.loaded` on await their successors.

    `used.depth` is the longest chain of backoffs, which bounds the cost of opening an entry.
    """

    used: np.ndarray
    contexts: np.ndarray  # CONTEXT
    buckets: np.ndarray  # a hash table from state to context
    entries: np.ndarray  # ENTRY; the unigrams' are numbered as the nodes are
    deltas: np.ndarray  # DELTA
    successors: np.ndarray  # SUCCESSOR, by the rank of the leaf
    first_child: np.ndarray
    end_rank: np.ndarray


@inline
def tables_have_room(tables: Tables, room: int) -> bool:
    used = tables.used[0]
    return (
        used.contexts + room <= len(tables.contexts)
        and used.entries + room <= len(tables.entries)
        and used.deltas + room <= len(tables.deltas)
        and used.successors + room <= len(tables.successors)
    )


@inline
def context_of(tables: Tables, state: int) -> int:
    """The context of a language-model state, made if it is new."""
    bucket = (state * 0x2545F4914F6CDD1D >> 40) & (len(tables.buckets) - 1)
    index = tables.buckets[bucket]
    while index != NONE and tables.contexts[index].state != state:
        index = tables.contexts[index].next_in_bucket
    if index == NONE:
        index = tables.used[0].contexts
        tables.used[0].contexts += 1
        context = tables.contexts[index]
        context.state, context.entry, context.backoff = state, ROOT, UNIGRAMS
        context.last_arrival = context.last_end = NONE
        context.next_in_bucket, tables.buckets[bucket] = tables.buckets[bucket], index
    return index


@inline
def deltas_of(tables: Tables, entry: int, node: int) -> np.ndarray:
    """The deltas of a node's children, in order. `entry` is the node's, in some context."""
    if tables.entries[entry].first_delta == NONE:
        open_entry(tables, np.int64(entry), np.int64(node))
    first = tables.entries[entry].first_delta
    return tables.deltas[first : first + tables.first_child[node + 1] - tables.first_child[node]]


@inline
def root_deltas(tables: Tables, context: int) -> int:
    """Add a node of depth 1 to this, for its delta from the root in a loaded context."""
    index = tables.contexts[context].entry
    if tables.entries[index].first_delta == NONE:
        open_entry(tables, np.int64(index), np.int64(ROOT))
    return tables.entries[index].first_delta - tables.first_child[ROOT]


@lean_kernel
def open_entry(tables: Tables, index: np.int64, node: np.int64) -> None:
    """Make an entry's deltas, and first those of the entries that it backs off to."""
    entries = tables.entries
    while entries[index].first_delta == NONE:
        lowest = index
        while entries[entries[lowest].lower].first_delta == NONE:
            lowest = entries[lowest].lower
        _make_deltas(tables, entries[lowest], node)


@inline
def _make_deltas(tables: Tables, entry: np.record, node: np.int64) -> None:
    used, lower = tables.used[0], tables.entries[entry.lower]
    entry.first_delta = used.deltas
    successor = entry.first_successor
    for branch in range(tables.first_child[node + 1] - tables.first_child[node]):
        delta, below = tables.deltas[used.deltas], tables.deltas[lower.first_delta + branch]
        used.deltas += 1
        backed_off = best = entry.backoff_weight + lower.best + below.change
        first, end_rank = successor, tables.end_rank[tables.first_child[node] + branch]
        while successor < entry.end_successor and tables.successors[successor].rank < end_rank:
            best = max(best, tables.successors[successor].log_prob)
            successor += 1
        delta.change, delta.entry = best - entry.best, below.entry
        if successor > first:
            weight = backed_off - tables.entries[below.entry].best
            delta.entry = add_entry(tables, best, first, successor, below.entry, weight)


@inline
def add_entry(tables: Tables, best: float, first: int, end: int, lower: int, weight: float) -> int:
    index = tables.used[0].entries
    tables.used[0].entries += 1
    entry = tables.entries[index]
    entry.best, entry.first_delta = best, NONE
    entry.first_successor, entry.end_successor = first, end
    entry.lower, entry.backoff_weight = lower, weight
    return index
