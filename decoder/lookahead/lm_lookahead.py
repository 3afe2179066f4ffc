"""Keeping the look-ahead tables, and filling them from a language model."""

from dataclasses import dataclass, replace
from typing import ClassVar
from weakref import WeakSet, WeakValueDictionary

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
#: The successors of so many words are sorted once for all searches, if they have so many.
_SHARED_LISTS, _LONG_LIST = 256, 1000
_INCONSISTENT = "the language model's successors() gave inconsistent arrays"


@dataclass(frozen=True)
class _Shared:
    """What the look-aheads of one tree and one model have in common."""

    owners: tuple[PrefixTree, LanguageModel]  # held, so that their ids stay theirs
    ranks: Ranks
    successors: np.ndarray  # SUCCESSOR
    starts: np.ndarray  # those of state s are starts[s:s + 2]


class LmLookahead:
    """Keeps the tables, from one utterance to the next, and fills them from the model."""

    #: The bytes that all tables in the process may keep between utterances. They only save time.
    MEMORY = 16 << 20
    _instances: ClassVar[WeakSet["LmLookahead"]] = WeakSet()
    _all_shared: ClassVar[WeakValueDictionary[tuple[int, int], _Shared]] = WeakValueDictionary()

    def __init__(self, tree: PrefixTree, model: LanguageModel) -> None:
        self._model = model if isinstance(model, ListsSuccessors) else None
        self._trie, self._nodes = trie_of(model), len(tree.word)
        key = id(tree), id(model)
        known = self._all_shared.get(key)
        self._shared = shared = known or _Shared(
            (tree, model),
            _ranks(tree, len(model.vocabulary)),
            np.empty(0, SUCCESSOR),
            np.empty(0, np.uint32),
        )
        self._ranks = shared.ranks._replace(tally=shared.ranks.tally.copy())
        self._listings = np.zeros(256, LISTING)
        self.tables = Tables(
            used=counters(*_POOLS, "loaded", "linked", "depth"),
            buckets=np.empty(1 << 16, np.int32),
            delta_floats=np.empty(0, np.float32),
            shared_successors=shared.successors,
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
            waiting = shared.starts, self.tables.used, self.tables.contexts
            self._list_ngrams = bind(list_ngrams, self._trie, *waiting, self._listings)
            if known is None:
                self._share_long_lists(self._trie)
        self._all_shared[key] = self._shared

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
        context = _find_context(self.tables, int(state))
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
            shared = self._shared.starts
            while count := self._list_ngrams(trie, shared, used, self.tables.contexts, listings):
                self._add(listings, count, trie.words, trie.log_probs)
        elif self._model is not None:
            while len(waiting := self.tables.contexts[used["loaded"][0] : used["contexts"][0]]):
                self._ask(self._model, waiting["state"].copy())

    def _share_long_lists(self, trie: Trie) -> None:
        """Load the commonest words as contexts, and keep only their sorted successors."""
        lengths = np.diff(trie.first_child[: trie.starts[1] + 1])
        long = np.flatnonzero(lengths >= _LONG_LIST)
        states = np.sort(long[np.argsort(-lengths[long], kind="stable")[:_SHARED_LISTS]])
        contexts = [_find_context(self.tables, state) for state in states.tolist()]
        self.load()
        tables, starts = self.tables, np.zeros(len(lengths) + 1, np.uint32)
        starts[states + 1] = tables.entries["end_successor"][~tables.contexts["entry"][contexts]]
        successors = tables.successors[: tables.used["successors"][0]]
        self._shared = replace(
            self._shared, successors=successors, starts=np.maximum.accumulate(starts)
        )
        self._forget()
        self.tables = released(tables)._replace(shared_successors=successors)
        self.reserve(1)

    def _ask(self, model: ListsSuccessors, states: np.ndarray) -> None:
        offsets, words, log_probs, weights, backoffs = model.successors(states)
        if not len(offsets) - 1 == len(weights) == len(backoffs) == len(states):
            raise ValueError(_INCONSISTENT)
        listings = np.zeros(len(states), LISTING)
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
def _find_context(tables: Tables, state: int) -> int:
    return context_of(tables, state)
