"""Filling the look-ahead tables of `tables` from a language model."""

import math
from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, bind, counters, with_room
from decoder.lookahead.tables import (
    CONTEXT,
    DELTA,
    ENTRY,
    SUCCESSOR,
    UNIGRAMS,
    Tables,
    add_entry,
    context_of,
    tables_have_room,
)
from lexicon.tree import ROOT, PrefixTree
from lm.interface import UNIGRAM_STATE, LanguageModel, ListsSuccessors

#: An estimate is only a guide, so it never rules a word out.
_FLOOR = -40.0
_LISTED = np.int64, np.int32, np.float32, np.float32, np.int64  # the fields of Successors
_DONE, _FULL, _INVALID = range(3)


class Ranks(NamedTuple):
    """The ranks of the leaves of word w are `ranks[starts[w]:starts[w + 1]]`."""

    starts: np.ndarray
    ranks: np.ndarray
    tally: np.ndarray  # scratch, with a cell for each value of half a rank's bits


class LmLookahead:
    """Keeps the tables, from one utterance to the next, and fills them from the model."""

    #: Past this many bytes the tables start afresh. They only ever save time.
    MEMORY = 48 << 20

    def __init__(self, tree: PrefixTree, model: LanguageModel) -> None:
        self._model = model if isinstance(model, ListsSuccessors) else None
        words = tree.word[tree.leaves]
        per_word = np.bincount(words, minlength=len(model.vocabulary))
        self._most_leaves = int(per_word.max())
        self._ranks = Ranks(
            np.append(0, per_word.cumsum()).astype(np.int32),
            np.argsort(words).astype(np.int32),
            np.zeros(2 << len(words).bit_length() // 2, np.int32),
        )
        self._nodes = len(tree.word)
        used = counters("contexts", "entries", "deltas", "successors", "loaded", "linked", "depth")
        contexts, entries, deltas, successors = (
            np.empty(0, dtype) for dtype in (CONTEXT, ENTRY, DELTA, SUCCESSOR)
        )
        buckets = np.empty(1 << 17, np.int32)
        empty = Tables(
            used, contexts, buckets, entries, deltas, successors, tree.first_child, tree.end_rank
        )
        self.tables = with_room(empty, self._nodes + (1 << 20))
        unigrams = np.fmax(np.asarray(model.unigrams(), np.float32), np.float32(_FLOOR))
        _smear_unigrams(self.tables, tree.word, unigrams)
        kinds = (np.empty(0, dtype) for dtype in _LISTED)
        self._add_successors = bind(_add_successors, self.tables, self._ranks, 0, *kinds)
        self._forget()

    def start(self, state: int) -> int:
        """The context of an utterance's first state. Older paths are void after this."""
        tables, used = self.tables, self.tables.used[0]
        pools = ("contexts", "entries", "deltas", "successors")
        if sum(used[name] * getattr(tables, name).itemsize for name in pools) > self.MEMORY:
            self._forget()
        contexts = tables.contexts[: used["contexts"]]
        contexts["last_arrival"] = contexts["last_end"] = NONE
        self.reserve(1)
        context = _first_context(self.tables, state)
        self.load()
        return context

    def reserve(self, room: int) -> None:
        """Make room for that many more rows in every table."""
        self.tables = with_room(self.tables, room)

    def load(self) -> None:
        """Give every waiting context its successors."""
        used = self.tables.used[0]
        while self._model is not None and used["loaded"] < used["contexts"]:
            states = self.tables.contexts["state"][used["loaded"] : used["contexts"]].copy()
            listed = list(map(np.ascontiguousarray, self._model.successors(states), _LISTED))
            room = len(states) + 2 * self._most_leaves * len(listed[1])
            while (
                status := self._add_successors(self.tables, self._ranks, room, *listed)
            ) == _FULL:
                self.reserve(room)
            if status == _INVALID:
                raise ValueError("the language model's successors() gave inconsistent arrays")

    def _forget(self) -> None:
        # Without successors there is nothing to wait for: every context uses the unigrams.
        loaded = 1 if self._model is not None else np.iinfo(np.int64).max
        self.tables.used[0] = (1, self._nodes, self._nodes, 0, loaded, 1, 1)
        self.tables.contexts[UNIGRAMS] = (UNIGRAM_STATE, ROOT, NONE, NONE, NONE, NONE)
        self.tables.buckets[:] = NONE


@lean_kernel
def _first_context(tables: Tables, state: int) -> int:
    return context_of(tables, state)


@lean_kernel
def _smear_unigrams(tables: Tables, words: np.ndarray, unigrams: np.ndarray) -> None:
    for node in range(len(words) - 1, -1, -1):
        children = range(tables.first_child[node], tables.first_child[node + 1])
        best = unigrams[words[node]] if words[node] >= 0 else np.float32(_FLOOR)
        for child in children:
            best = max(best, tables.entries[child].best)
        if node == ROOT:
            best = np.float32(0)
        for child in children:
            tables.deltas[child].change = tables.entries[child].best - best
            tables.deltas[child].entry = child
        tables.entries[node].best = best
        tables.entries[node].first_delta = tables.first_child[node]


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
    """Give the waiting contexts their root entries. Their backoffs may then be waiting."""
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
        _sort_by_rank(tables.successors[first:], used.successors - first, ranks.tally)
        weight = weights[row] if weights[row] > _FLOOR else _FLOOR
        context = tables.contexts[used.loaded]
        context.entry = add_entry(tables, 0.0, first, used.successors, ROOT, weight)
        if backoffs[row] != UNIGRAM_STATE:
            context.backoff = context_of(tables, backoffs[row])
        used.loaded += 1
    return _link_backoffs(tables) if used.loaded == used.contexts else _DONE


@inline
def _link_backoffs(tables: Tables) -> int:
    """Chain the new root entries, now that all they back off to is loaded."""
    used = tables.used[0]
    for index in range(used.linked, used.loaded):
        context = tables.contexts[index]
        tables.entries[context.entry].lower = tables.contexts[context.backoff].entry
        depth = 1
        while context.backoff != UNIGRAMS:
            context, depth = tables.contexts[context.backoff], depth + 1
            if depth > used.contexts:
                return _INVALID
        used.depth = max(used.depth, depth)
    used.linked = used.loaded
    return _DONE


@inline
def _sort_by_rank(successors: np.ndarray, count: int, tally: np.ndarray) -> None:
    """Sort the first `count`. A long list takes two radix passes, through the rows after it."""
    if count > 48:
        _radix_pass(successors[:count], successors[count:], 1, tally)
        _radix_pass(successors[count : 2 * count], successors, len(tally), tally)
        return
    for unsorted in range(1, count):
        rank, log_prob = successors[unsorted].rank, successors[unsorted].log_prob
        hole = unsorted
        while hole > 0 and successors[hole - 1].rank > rank:
            successors[hole] = successors[hole - 1]
            hole -= 1
        successors[hole].rank, successors[hole].log_prob = rank, log_prob


@inline
def _radix_pass(source: np.ndarray, target: np.ndarray, unit: int, tally: np.ndarray) -> None:
    mask, shift, total = len(tally) - 1, int(math.log2(unit)), 0
    for digit in range(len(tally)):
        tally[digit] = 0
    for row in range(len(source)):
        tally[source[row].rank >> shift & mask] += 1
    for digit in range(len(tally)):
        tally[digit], total = total, total + tally[digit]
    for row in range(len(source)):
        digit = source[row].rank >> shift & mask
        target[tally[digit]] = source[row]
        tally[digit] += 1
