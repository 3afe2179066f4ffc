"""Language-model look-ahead: the best word below each node, in each linguistic context.

A context with explicit successors has a sparse copy of the tree, made as the search walks it. Its
nodes are *outlooks*. Where no successor lies below, the walk carries on in the copy of the context
that it backs off to, and at last in the unigrams' copy, which is whole. The search needs only the
change in look-ahead from a node to each child, so those *slopes* are what is stored.
"""

from typing import NamedTuple

import numpy as np

from decoder.tree.pools import counters, with_room
from lexicon.support.kernels import inline, lean_kernel
from lexicon.tree import ROOT, PrefixTree
from lm.interface import UNIGRAM_STATE, LanguageModel, ListsSuccessors

NONE = -1
#: An estimate is only a guide, so it never rules a word out.
_FLOOR = -40.0
_UNIGRAMS = 0  # the context that every other backs off to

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


class Ranks(NamedTuple):
    """The ranks of the leaves of word w are `ranks[starts[w]:starts[w + 1]]`."""

    starts: np.ndarray
    ranks: np.ndarray


class LmLookahead:
    """Keeps the tables, from one utterance to the next, and fills them from the model."""

    #: Past this many bytes the tables start afresh. They only ever save time.
    MEMORY = 60 << 20

    def __init__(self, tree: PrefixTree, model: LanguageModel) -> None:
        self._model = model if isinstance(model, ListsSuccessors) else None
        words = tree.word[tree.leaves]
        per_word = np.bincount(words, minlength=len(model.vocabulary))
        self._most_leaves = int(per_word.max())
        self._ranks = Ranks(np.append(0, per_word.cumsum()), np.argsort(words, kind="stable"))
        self._nodes = len(tree.word)
        used = counters("contexts", "outlooks", "slopes", "successors", "loaded", "linked", "depth")
        contexts, outlooks, slopes, successors = (
            np.empty(0, dtype) for dtype in (CONTEXT, OUTLOOK, SLOPE, SUCCESSOR)
        )
        buckets = np.empty(1 << 17, np.int32)
        empty = Tables(
            used, contexts, buckets, outlooks, slopes, successors, tree.first_child, tree.end_rank
        )
        self.tables = with_room(empty, self._nodes + (1 << 20))
        unigrams = np.fmax(np.asarray(model.unigrams(), np.float32), np.float32(_FLOOR))
        _smear_unigrams(self.tables, tree.word, unigrams)
        self._forget()

    def start(self, state: int) -> int:
        """The context of an utterance's first state. Older paths are void after this."""
        tables, used = self.tables, self.tables.used[0]
        pools = ("contexts", "outlooks", "slopes", "successors")
        if sum(used[name] * getattr(tables, name).itemsize for name in pools) > self.MEMORY:
            self._forget()
        contexts = tables.contexts[: used["contexts"]]
        contexts["last_arrival"] = contexts["last_end"] = NONE
        self.reserve(1)
        return _first_context(self.tables, state)

    def reserve(self, room: int) -> None:
        """Make room for that many more rows in every table."""
        self.tables = with_room(self.tables, room)

    def load(self) -> None:
        """Give every waiting context its successors."""
        used = self.tables.used[0]
        while self._model is not None and used["loaded"] < used["contexts"]:
            states = self.tables.contexts["state"][used["loaded"] : used["contexts"]].copy()
            offsets, words, log_probs, weights, backoffs = self._model.successors(states)
            listed = (
                np.asarray(offsets, np.int64),
                np.asarray(words, np.int32),
                np.asarray(log_probs, np.float32),
                np.asarray(weights, np.float32),
                np.asarray(backoffs, np.int64),
            )
            room = len(states) + 2 * self._most_leaves * len(words)
            while (status := _add_successors(self.tables, self._ranks, room, *listed)) == _FULL:
                self.reserve(room)
            if status == _INVALID:
                raise ValueError("the language model's successors() gave inconsistent arrays")

    def _forget(self) -> None:
        # Without successors there is nothing to wait for: every context uses the unigrams.
        loaded = 1 if self._model is not None else np.iinfo(np.int64).max
        self.tables.used[0] = (1, self._nodes, self._nodes, 0, loaded, 1, 1)
        self.tables.contexts[_UNIGRAMS] = (UNIGRAM_STATE, ROOT, NONE, NONE, NONE, NONE)
        self.tables.buckets[:] = NONE


_DONE, _FULL, _INVALID = range(3)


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
        context.state, context.outlook, context.backoff = state, ROOT, _UNIGRAMS
        context.last_arrival = context.last_end = NONE
        context.next_in_bucket, tables.buckets[bucket] = tables.buckets[bucket], index
    return index


@lean_kernel
def _first_context(tables: Tables, state: int) -> int:
    return context_of(tables, state)


@lean_kernel
def open_outlook(tables: Tables, index: int, node: int) -> None:
    """Make an outlook's slopes, and first those of the outlooks that it backs off to."""
    outlooks = tables.outlooks
    while outlooks[index].first_slope == NONE:
        lowest = index
        while outlooks[outlooks[lowest].lower].first_slope == NONE:
            lowest = outlooks[lowest].lower
        _make_slopes(tables, outlooks[lowest], node)


@inline
def _make_slopes(tables: Tables, outlook: np.record, node: int) -> None:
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
            slope.outlook = _add_outlook(tables, best, first, successor, below.outlook, weight)


@inline
def _add_outlook(
    tables: Tables, best: float, first: int, end: int, lower: int, weight: float
) -> int:
    index = tables.used[0].outlooks
    tables.used[0].outlooks += 1
    outlook = tables.outlooks[index]
    outlook.best, outlook.first_slope = best, NONE
    outlook.first_successor, outlook.end_successor = first, end
    outlook.lower, outlook.backoff_weight = lower, weight
    return index


@lean_kernel
def _smear_unigrams(tables: Tables, words: np.ndarray, unigrams: np.ndarray) -> None:
    for node in range(len(words) - 1, -1, -1):
        children = range(tables.first_child[node], tables.first_child[node + 1])
        best = unigrams[words[node]] if words[node] >= 0 else np.float32(_FLOOR)
        for child in children:
            best = max(best, tables.outlooks[child].best)
        if node == ROOT:
            best = np.float32(0)
        for child in children:
            tables.slopes[child].change = tables.outlooks[child].best - best
            tables.slopes[child].outlook = child
        tables.outlooks[node].best = best
        tables.outlooks[node].first_slope = tables.first_child[node]


@lean_kernel
def _add_successors(
    tables: Tables,
    ranks: Ranks,
    room: int,
    offsets: np.ndarray,
    words: np.ndarray,
    log_probs: np.ndarray,
    weights: np.ndarray,
    backoffs: np.ndarray,
) -> int:
    """Give the waiting contexts their root outlooks. Their backoffs may then be waiting."""
    used = tables.used[0]
    waiting = used.contexts - used.loaded
    if not tables_have_room(tables, room):
        return _FULL
    if not len(offsets) - 1 == len(weights) == len(backoffs) == waiting:
        return _INVALID
    for row in range(waiting):
        if not 0 <= offsets[row] <= offsets[row + 1] <= min(len(words), len(log_probs)):
            return _INVALID
        first = used.successors
        for listed in range(offsets[row], offsets[row + 1]):
            if not 0 <= words[listed] < len(ranks.starts) - 1:
                return _INVALID
            for leaf in range(ranks.starts[words[listed]], ranks.starts[words[listed] + 1]):
                successor = tables.successors[used.successors]
                successor.rank, successor.log_prob = ranks.ranks[leaf], log_probs[listed]
                used.successors += 1
        _sort_by_rank(tables.successors, first, used.successors)
        weight = weights[row] if weights[row] > _FLOOR else _FLOOR
        context = tables.contexts[used.loaded]
        context.outlook = _add_outlook(tables, 0.0, first, used.successors, ROOT, weight)
        if backoffs[row] != UNIGRAM_STATE:
            context.backoff = context_of(tables, backoffs[row])
        used.loaded += 1
    return _link_backoffs(tables) if used.loaded == used.contexts else _DONE


@inline
def _link_backoffs(tables: Tables) -> int:
    """Chain the new root outlooks, now that all they back off to is loaded."""
    used = tables.used[0]
    for index in range(used.linked, used.loaded):
        context = tables.contexts[index]
        tables.outlooks[context.outlook].lower = tables.contexts[context.backoff].outlook
        depth = 1
        while context.backoff != _UNIGRAMS:
            context, depth = tables.contexts[context.backoff], depth + 1
            if depth > used.contexts:
                return _INVALID
        used.depth = max(used.depth, depth)
    used.linked = used.loaded
    return _DONE


@inline
def _sort_by_rank(successors: np.ndarray, first: int, end: int) -> None:
    """Shell sort: nearly all lists are short."""
    gap = 1
    while gap * 5 < end - first:
        gap = gap * 9 // 4 + 1
    while gap > 0:
        for unsorted in range(first + gap, end):
            rank, log_prob = successors[unsorted].rank, successors[unsorted].log_prob
            hole = unsorted
            while hole - gap >= first and successors[hole - gap].rank > rank:
                successors[hole] = successors[hole - gap]
                hole -= gap
            successors[hole].rank, successors[hole].log_prob = rank, log_prob
        gap = gap * 4 // 9 if gap != 2 else 1
