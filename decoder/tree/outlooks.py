"""Language-model look-ahead: the best word below each node, in each linguistic context.

A context with explicit successors has a sparse copy of the tree, made as the search walks it. Its
nodes are *outlooks*. Where no successor lies below, the walk carries on in the copy of the context
that it backs off to, and at last in the unigrams' copy, which is whole. The search needs only the
change in look-ahead from a node to each child, so those *slopes* are what is stored.
"""

from typing import NamedTuple

import numpy as np

from decoder.tree.pools import NONE
from lexicon.support.kernels import inline, lean_kernel
from lexicon.tree import ROOT

UNIGRAMS = 0  # the context that every other backs off to

CONTEXT = np.dtype(
    [
        ("state", "i8"),
        ("outlook", "i4"),  # at the root
        ("backoff", "i4"),
        ("next_in_bucket", "i4"),
        # The search's own notes on the current frame.
        ("last_arrival", "i4"),
        ("last_end", "i4"),
    ],
    align=True,
)
OUTLOOK = np.dtype(
    [
        ("best", "f4"),
        ("first_slope", "i4"),  # NONE until it is opened
        ("first_successor", "i4"),
        ("end_successor", "i4"),
        ("lower", "i4"),  # the same node, in the context backed off to
        ("backoff_weight", "f4"),
    ]
)
SLOPE = np.dtype([("change", "f4"), ("outlook", "i4")])
SUCCESSOR = np.dtype([("rank", "i4"), ("log_prob", "f4")])


class Tables(NamedTuple):
    """The look-ahead made so far. Contexts from `used.loaded` on await their successors.

    `used.depth` is the longest chain of backoffs, which bounds the cost of opening an outlook.
    """

    used: np.ndarray
    contexts: np.ndarray  # CONTEXT
    buckets: np.ndarray  # a hash table from state to context
    outlooks: np.ndarray  # OUTLOOK; the unigrams' are numbered as the nodes are
    slopes: np.ndarray  # SLOPE
    successors: np.ndarray  # SUCCESSOR, by the rank of the leaf
    first_child: np.ndarray
    end_rank: np.ndarray


@inline
def tables_have_room(tables: Tables, room: int) -> bool:
    used = tables.used[0]
    return (
        used.contexts + room <= len(tables.contexts)
        and used.outlooks + room <= len(tables.outlooks)
        and used.slopes + room <= len(tables.slopes)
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
        context.state, context.outlook, context.backoff = state, ROOT, UNIGRAMS
        context.last_arrival = context.last_end = NONE
        context.next_in_bucket, tables.buckets[bucket] = tables.buckets[bucket], index
    return index


@inline
def root_slopes(tables: Tables, context: int) -> int:
    """Add a node of depth 1 to this, for its slope from the root in a loaded context."""
    index = tables.contexts[context].outlook
    if tables.outlooks[index].first_slope == NONE:
        open_outlook(tables, np.int64(index), np.int64(ROOT))
    return tables.outlooks[index].first_slope - tables.first_child[ROOT]


@lean_kernel
def open_outlook(tables: Tables, index: np.int64, node: np.int64) -> None:
    """Make an outlook's slopes, and first those of the outlooks that it backs off to."""
    outlooks = tables.outlooks
    while outlooks[index].first_slope == NONE:
        lowest = index
        while outlooks[outlooks[lowest].lower].first_slope == NONE:
            lowest = outlooks[lowest].lower
        _make_slopes(tables, outlooks[lowest], node)


@inline
def _make_slopes(tables: Tables, outlook: np.record, node: np.int64) -> None:
    used, lower = tables.used[0], tables.outlooks[outlook.lower]
    outlook.first_slope = used.slopes
    successor = outlook.first_successor
    for branch in range(tables.first_child[node + 1] - tables.first_child[node]):
        slope, below = tables.slopes[used.slopes], tables.slopes[lower.first_slope + branch]
        used.slopes += 1
        backed_off = best = outlook.backoff_weight + lower.best + below.change
        first, end_rank = successor, tables.end_rank[tables.first_child[node] + branch]
        while successor < outlook.end_successor and tables.successors[successor].rank < end_rank:
            best = max(best, tables.successors[successor].log_prob)
            successor += 1
        slope.change, slope.outlook = best - outlook.best, below.outlook
        if successor > first:
            weight = backed_off - tables.outlooks[below.outlook].best
            slope.outlook = add_outlook(tables, best, first, successor, below.outlook, weight)


@inline
def add_outlook(
    tables: Tables, best: float, first: int, end: int, lower: int, weight: float
) -> int:
    index = tables.used[0].outlooks
    tables.used[0].outlooks += 1
    outlook = tables.outlooks[index]
    outlook.best, outlook.first_slope = best, NONE
    outlook.first_successor, outlook.end_successor = first, end
    outlook.lower, outlook.backoff_weight = lower, weight
    return index
