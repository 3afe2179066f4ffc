"""Language-model look-ahead: the best word below each node, in each linguistic context.

A context with explicit successors has a sparse copy of the tree, made as the search walks it. Its
nodes are *entries*. Where no successor lies below, the walk carries on in the copy of the context
that it backs off to, and at last in the unigrams' copy, which is whole. The search needs only the
change in look-ahead from a node to each child, so those *deltas* are what is stored.

An entry is named by an int32: the row of its first delta, or `~row` in `entries` if its deltas are
made on demand. The unigrams' deltas are numbered as the nodes are, and need no such rows.
"""

from typing import NamedTuple

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, Index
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
        ("backed_off", "f4"),  # the best by way of `lower`
        ("first_delta", "i4"),  # NONE until it is opened
        ("first_successor", "u4"),
        ("end_successor", "u4"),
        ("lower", "i4"),  # the same node, in the context backed off to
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
    entries: np.ndarray  # ENTRY
    deltas: np.ndarray  # DELTA
    delta_floats: np.ndarray  # the same memory, for vector loads
    #: SUCCESSOR, each list by the rank of the leaf. The two are numbered as one, in this order.
    shared_successors: np.ndarray
    successors: np.ndarray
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
        context.state, context.entry, context.backoff = state, tables.first_child[ROOT], UNIGRAMS
        context.last_arrival = context.last_end = NONE
        context.next_in_bucket, tables.buckets[bucket] = tables.buckets[bucket], index
    return index


@inline
def first_delta_of(tables: Tables, entry: np.int32, node: np.int32) -> Index:
    """Where the deltas of a node's children begin. `entry` is the node's, in some context."""
    if _opened(tables.entries, entry) == NONE:
        _open(tables, entry, node)
    return _opened(tables.entries, entry)


@inline
def prefetch_deltas(tables: Tables, entry: np.int32) -> None:
    """Fetching from outside an array is safe, but costs a walk of the page tables each time."""
    simd.prefetch(tables.deltas, max(_opened(tables.entries, entry), 0))


@inline
def _opened(entries: np.ndarray, entry: Index) -> Index:
    """An entry's first delta, or NONE."""
    listed = entries[np.uint32(max(~entry, 0))].first_delta  # read in any case, to spare a branch
    return listed if entry < 0 else np.int32(entry)


@lean_kernel
def _open(tables: Tables, entry: np.int32, node: np.int32) -> None:
    """Make an entry's deltas, and first those of the entries that it backs off to."""
    entries, used = tables.entries, tables.used[0]
    end_ranks = tables.end_rank[tables.first_child[node] : tables.first_child[node + 1]]
    while entries[~entry].first_delta == NONE:
        row = ~entry
        while _opened(entries, entries[row].lower) == NONE:
            row = ~entries[row].lower
        lowest, below = entries[row], _opened(entries, entries[row].lower)
        lowest.first_delta = used.deltas
        successors, base = tables.shared_successors, np.uint32(0)
        if lowest.first_successor >= len(successors):
            successors, base = tables.successors, np.uint32(len(successors))
        _add_deltas(used, entries, tables.deltas, successors, base, lowest, below, end_ranks)


@inline
def _add_deltas(
    used: np.record,
    entries: np.ndarray,
    deltas: np.ndarray,
    successors: np.ndarray,
    base: Index,
    entry: np.record,
    first_below: int,
    end_ranks: np.ndarray,
) -> None:
    """`base` is the number of the first of `successors`."""
    successor, end = np.uint32(entry.first_successor - base), np.uint32(entry.end_successor - base)
    first_delta = used.deltas
    used.deltas += len(end_ranks)
    for branch in range(len(end_ranks)):
        delta, below = (
            deltas[np.uint32(first_delta + branch)],
            deltas[np.uint32(first_below + branch)],
        )
        backed_off = best = entry.backed_off + below.change
        first = successor
        while successor < end and successors[successor].rank < end_ranks[branch]:
            best = max(best, successors[successor].log_prob)
            successor = np.uint32(successor + 1)
        delta.change, delta.entry = best - entry.best, below.entry
        if successor > first:
            delta.entry = add_entry(
                used, entries, best, backed_off, base + first, base + successor, below.entry
            )


@inline
def add_entry(
    used: np.record,
    entries: np.ndarray,
    best: float,
    backed_off: float,
    first: int,
    end: int,
    lower: int,
) -> int:
    entry = entries[np.uint32(used.entries)]
    entry.best, entry.backed_off, entry.first_delta = best, backed_off, NONE
    entry.first_successor, entry.end_successor, entry.lower = first, end, lower
    used.entries += 1
    return ~(used.entries - 1)
