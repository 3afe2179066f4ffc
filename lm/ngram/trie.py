"""Backoff n-grams over plain ids, in flat arrays.

Every n-gram is a node. Nodes are numbered by order, then by prefix, then by last word, so a
unigram's node is its word and the children of a node lie side by side. A state is the longest
suffix of the history that changes any probability: a node with children or a backoff weight.
"""

from typing import NamedTuple

import numpy as np

from _lextree import simd
from _lextree.errors import InputError
from _lextree.kernels import inline, lean_kernel
from lm.interface import UNIGRAM_STATE, Successors
from lm.ngram.lookup import ABSENT, LANE, LANES, find_child, search_in_step

MAX_ORDER = 10
MAX_NGRAMS = 2**31 - 1
#: In files, a log10 this low stands for probability zero. It is -99, give or take rounding.
LOG10_ZERO = -98.99

#: The state of a history of which nothing matters, and the parent of every unigram.
ROOT = -1

#: A lane, with the query that it works for.
QUERY = np.dtype([*LANE.descr, ("query", "u2"), ("is_scored", "?")], align=True)


class Trie(NamedTuple):
    """An n-gram of the top order takes 8 bytes, a bigram below it 16, and any other 20."""

    starts: np.ndarray  # int64: the first node of each order, and then the number of nodes
    words: np.ndarray  # int32, per node
    log_probs: np.ndarray  # float32, per node
    backoffs: np.ndarray  # float32, per node below the top order
    first_child: np.ndarray  # int32, per node below the top order, and one more
    suffixes: np.ndarray  # int32, the longest proper suffix of each such node from trigrams up

    @property
    def order(self) -> int:
        return len(self.starts) - 1

    def state_after(self, word: int) -> int:
        """The state of a history of one word."""
        if word >= len(self.backoffs):
            return ROOT
        has_children = self.first_child[word + 1] > self.first_child[word]
        return word if has_children or self.backoffs[word] else ROOT

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the next state, for each pair."""
        states = np.ascontiguousarray(states, np.int64)
        words = np.ascontiguousarray(words, np.int32)
        log_probs, next_states = np.empty(len(words), np.float32), np.empty(len(words), np.int64)
        lanes = np.empty(LANES, QUERY)
        is_paired = len(states) == len(words)
        if not (is_paired and _score(self, states, words, lanes, log_probs, next_states)):
            raise InputError("each query needs a state and a word id of this language model")
        return log_probs, next_states

    def successors(self, states: np.ndarray) -> Successors:
        """The children of each state, and where it backs off to."""
        states = np.ascontiguousarray(states, np.int64)
        offsets = np.empty(len(states) + 1, np.int64)
        if not _count_successors(self, states, offsets):
            raise InputError("a state is not one of this language model")
        found = Successors(
            offsets,
            np.empty(offsets[-1], np.int32),
            np.empty(offsets[-1], np.float32),
            np.empty(len(states), np.float32),
            np.empty(len(states), np.int64),
        )
        _copy_successors(self, states, found)
        return found


def empty_trie() -> Trie:
    """A trie with no nodes, for a kernel that must be given one even where it will use none."""
    ids, weights = np.empty(0, np.int32), np.empty(0, np.float32)
    return Trie(np.zeros(2, np.int64), ids, weights, weights, np.zeros(1, np.int32), ids)


# These steps are for any kernel to call. They check nothing.


@inline
def score_word(trie: Trie, state: int, word: int) -> tuple[np.float32, int]:
    """Log P(word | state) and the next state.

    The first n-gram found gives the probability, and the first that is a state the next state.
    """
    log_prob, is_scored = np.float32(0), False
    while True:
        node = word if state < 0 else find_child(trie.first_child, trie.words, state, word)
        if not is_scored:
            is_scored = node != ABSENT
            log_prob += trie.log_probs[node] if is_scored else trie.backoffs[state]
        if node != ABSENT and _is_state(trie, node):
            return log_prob, node
        if state < 0:
            return log_prob, ROOT
        state = suffix_of(trie, state)


@inline
def successor_count(trie: Trie, state: int) -> int:
    """How many words are listed after a state."""
    return trie.first_child[state + 1] - trie.first_child[state] if state >= 0 else 0


@inline
def copy_successors(
    trie: Trie, state: int, words: np.ndarray, log_probs: np.ndarray
) -> tuple[np.float32, int]:
    """Fill the first `successor_count` cells. Gives the backoff weight and the backoff state."""
    if state < 0:
        return np.float32(0), UNIGRAM_STATE
    first = trie.first_child[state]
    for slot in range(trie.first_child[state + 1] - first):
        words[slot] = trie.words[np.uint64(first + slot)]
        log_probs[slot] = trie.log_probs[np.uint64(first + slot)]
    return trie.backoffs[state], UNIGRAM_STATE if state < trie.starts[1] else suffix_of(trie, state)


@inline
def suffix_of(trie: Trie, node: int) -> int:
    """Where a node below the top order backs off to."""
    if node < trie.starts[1]:
        return ROOT
    if node < trie.starts[2]:
        return trie.words[node]
    return trie.suffixes[node - trie.starts[2]]


@inline
def _is_state(trie: Trie, node: int) -> bool:
    if node >= len(trie.backoffs):
        return False
    return trie.backoffs[node] != 0 or trie.first_child[node + 1] > trie.first_child[node]


@lean_kernel
def _score(
    trie: Trie,
    states: np.ndarray,
    words: np.ndarray,
    lanes: np.ndarray,
    log_probs: np.ndarray,
    next_states: np.ndarray,
) -> bool:
    """False if a query is out of range."""
    for query, word in enumerate(words):
        if states[query] >= len(trie.backoffs) or not 0 <= word < trie.starts[1]:
            return False
    for start in range(0, len(words), LANES):
        group = slice(start, start + LANES)
        _score_in_step(
            trie, states[group], words[group], lanes, log_probs[group], next_states[group]
        )
    return True


@inline
def _score_in_step(
    trie: Trie,
    states: np.ndarray,
    words: np.ndarray,
    lanes: np.ndarray,
    log_probs: np.ndarray,
    next_states: np.ndarray,
) -> None:
    """`score_word` for as many queries as there are lanes, at most."""
    count = len(words)
    for query in range(count):
        lane = lanes[query]
        lane.query, lane.parent, lane.word = query, max(states[query], ROOT), words[query]
        lane.is_scored, log_probs[query] = False, 0
    while count:
        search_in_step(trie.first_child, trie.words, lanes, count)
        count = _back_off(trie, lanes, count, log_probs, next_states)


@inline
def _back_off(
    trie: Trie, lanes: np.ndarray, count: int, log_probs: np.ndarray, next_states: np.ndarray
) -> int:
    """Use what the lanes found, and keep those that must try a shorter history. Gives how many."""
    for index in range(count):
        lane = lanes[index]
        if lane.parent == ROOT:
            lane.place, lane.size = lane.word, 1
        simd.prefetch(trie.log_probs, lane.place * (not lane.is_scored))
        simd.prefetch(trie.backoffs, min(lane.place, len(trie.backoffs)))
    kept = 0
    for index in range(count):
        lane = lanes[index]
        if not lane.is_scored:
            weight = trie.log_probs[lane.place] if lane.size else trie.backoffs[lane.parent]
            log_probs[lane.query] += weight
            lane.is_scored = lane.size > 0
        if lane.size and _is_state(trie, lane.place):
            next_states[lane.query] = lane.place
            simd.prefetch(trie.first_child, lane.place)  # where its next word will be looked up
        elif lane.parent == ROOT:
            next_states[lane.query] = ROOT
        else:
            lane.parent = suffix_of(trie, lane.parent)
            lanes[kept] = lane
            kept += 1
    return kept


@lean_kernel
def _count_successors(trie: Trie, states: np.ndarray, offsets: np.ndarray) -> bool:
    offsets[0] = 0
    for index, state in enumerate(states):
        if state >= len(trie.backoffs):
            return False
        offsets[index + 1] = offsets[index] + successor_count(trie, state)
    return True


@lean_kernel
def _copy_successors(trie: Trie, states: np.ndarray, found: Successors) -> None:
    for index, state in enumerate(states):
        first = found.offsets[index]
        found.backoff_weights[index], found.backoff_states[index] = copy_successors(
            trie, state, found.words[first:], found.log_probs[first:]
        )
