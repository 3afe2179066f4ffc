"""Keeping the look-ahead tables, and filling them from a language model."""

from typing import ClassVar
from weakref import WeakSet

import numpy as np

from _lextree.kernels import lean_kernel
from _lextree.pools import NONE, bind, counters, released, with_room
from decoder.lookahead.successors import (
    DONE,
    FLOOR,
    INVALID,
    LISTING,
    Ranks,
    add_successors,
    list_ngrams,
)
from decoder.lookahead.tables import CONTEXT, DELTA, ENTRY, SUCCESSOR, UNIGRAMS, Tables, context_of
from lexicon.tree import ROOT, PrefixTree, levels_of
from lm.interface import UNIGRAM_STATE, LanguageModel, ListsSuccessors
from lm.ngram.backoff import BackoffModel
from lm.ngram.trie import Trie

_POOLS = {"contexts": CONTEXT, "entries": ENTRY, "deltas": DELTA, "successors": SUCCESSOR}
_FIRST_ROOM = 1 << 20
_INCONSISTENT = "the language model's successors() gave inconsistent arrays"


class LmLookahead:
    """Keeps the tables, from one utterance to the next, and fills them from the model."""

    #: The bytes that all tables in the process may keep between utterances. They only save time.
    MEMORY = 16 << 20
    _instances: ClassVar[WeakSet["LmLookahead"]] = WeakSet()

    def __init__(self, tree: PrefixTree, model: LanguageModel) -> None:
        self._model = model if isinstance(model, ListsSuccessors) else None
        self._trie, self._nodes = trie_of(model), len(tree.word)
        self._ranks = _ranks(tree, len(model.vocabulary))
        self._listings = np.zeros(256, LISTING)
        self.tables = Tables(
            used=counters(*_POOLS, "loaded", "linked", "depth"),
            buckets=np.empty(1 << 16, np.int32),
            delta_floats=np.empty(0, np.float32),
            first_child=tree.first_child,
            end_rank=tree.end_rank,
            **{name: np.empty(0, dtype) for name, dtype in _POOLS.items()},
        )
        self.reserve(self._nodes + _FIRST_ROOM)
        self.tables.deltas["change"][: self._nodes] = _unigram_changes(tree, model.unigrams())
        self.tables.deltas["entry"][: self._nodes] = tree.first_child[:-1]
        self._forget()
        self._instances.add(self)

        listed = self._listings, 0, np.empty(0, np.int32), np.empty(0, np.float32)
        if self._model is not None:
            self._add_successors = bind(add_successors, self.tables, self._ranks, *listed)
        if self._trie is not None:
            waiting = self.tables.used, self.tables.contexts
            self._list_ngrams = bind(list_ngrams, self._trie, *waiting, self._listings)

    def start(self, state: int) -> int:
        """The context of an utterance's first state. Older paths are void after this."""
        used = self.tables.used[0]
        kept = sum(used[name] * dtype.itemsize for name, dtype in _POOLS.items())
        if kept - self._nodes * DELTA.itemsize > self.MEMORY / len(self._instances):
            self._forget()
            if len(self._instances) > 1:
                self.tables = released(self.tables)
        contexts = self.tables.contexts[: used["contexts"]]
        contexts["last_arrival"] = contexts["last_end"] = NONE
        self.reserve(1)
        context = _first_context(self.tables, int(state))
        self.load()
        return context

    def reserve(self, room: int) -> None:
        """Make room for that many more rows in every table."""
        tables = with_room(self.tables, room)
        self.tables = tables._replace(delta_floats=tables.deltas.view(np.float32))

    def load(self) -> None:
        """Give every waiting context its successors."""
        used, listings, trie = self.tables.used, self._listings, self._trie
        if trie is not None:
            while count := self._list_ngrams(trie, used, self.tables.contexts, listings):
                self._add(listings, count, trie.words, trie.log_probs)
        elif self._model is not None:
            while len(waiting := self.tables.contexts[used["loaded"][0] : used["contexts"][0]]):
                self._ask(self._model, waiting["state"].copy())

    def _ask(self, model: ListsSuccessors, states: np.ndarray) -> None:
        offsets, words, log_probs, weights, backoffs = model.successors(states)
        if not len(offsets) - 1 == len(weights) == len(backoffs) == len(states):
            raise ValueError(_INCONSISTENT)
        listings = np.empty(len(states), LISTING)
        listings["first"], listings["end"] = offsets[:-1], offsets[1:]
        listings["weight"], listings["backoff"] = weights, backoffs
        words, log_probs = np.ascontiguousarray(words, "i4"), np.ascontiguousarray(log_probs, "f4")
        self._add(listings, len(states), words.ravel(), log_probs.ravel())

    def _add(self, *listed: object) -> None:
        while (room := self._add_successors(self.tables, self._ranks, *listed)) != DONE:
            if room == INVALID:
                raise ValueError(_INCONSISTENT)
            self.reserve(room)

    def _forget(self) -> None:
        # Without successors there is nothing to wait for: every context uses the unigrams.
        loaded = 1 if self._model is not None else np.iinfo(np.int64).max
        self.tables.used[0] = (1, 0, self._nodes, 0, loaded, 1, 1)
        whole_tree = self.tables.first_child[ROOT]
        self.tables.contexts[UNIGRAMS] = (UNIGRAM_STATE, whole_tree, NONE, NONE, NONE, NONE)
        self.tables.buckets[:] = NONE


def trie_of(model: LanguageModel) -> Trie | None:
    """The arrays that kernels may read in place of calling the model. A subclass is called."""
    return model.trie if type(model) is BackoffModel else None


def _ranks(tree: PrefixTree, vocabulary_size: int) -> Ranks:
    words = tree.word[tree.leaves]
    per_word = np.bincount(words, minlength=vocabulary_size)
    return Ranks(
        np.append(0, per_word.cumsum()).astype(np.uint32),
        np.argsort(words).astype(np.int32),
        np.zeros(2 << len(words).bit_length() // 2, np.uint32),
        int(per_word.max()),
    )


def _unigram_changes(tree: PrefixTree, unigrams: np.ndarray) -> np.ndarray:
    """For each node, the best unigram below it less the best below its parent."""
    best = np.fmax(np.asarray(unigrams, np.float32), np.float32(FLOOR)).take(tree.word)
    best[tree.word < 0] = FLOOR
    for level in reversed(levels_of(tree.first_child)):
        np.maximum.at(best, tree.parent[level], best[level].copy())
    best[ROOT] = 0
    return best - best.take(tree.parent)


@lean_kernel
def _first_context(tables: Tables, state: int) -> int:
    return context_of(tables, state)
