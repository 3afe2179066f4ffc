"""Backoff n-grams in hash tables that hold no words, as in KenLM's probing files.

An n-gram's key is a hash of its last word, and then of each word before it. Every suffix of an
n-gram is listed too. So scoring looks up longer and longer suffixes until one is missing.

A state is a word, or else the bucket of a longer history. A bucket does not say whose it is, so
scoring notes that whenever it passes one.
"""

import math
import mmap
from typing import Any, NamedTuple

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from lm.ngram.lookup import ABSENT
from lm.ngram.trie import LOG10_ZERO, ROOT

#: One order's buckets among the cells. Each is a key of two cells, and then its weights.
TABLE = np.dtype([(name, "i8") for name in ("start", "stride", "buckets", "first_history")])
#: A history of two words or more: its first word, the state of the rest, and its length.
HISTORY = np.dtype([("suffix", "i8"), ("word", "i4"), ("length", "i4")])
#: One suffix of the history in hand, from the last word alone up.
SUFFIX = np.dtype([("file_id", "i4"), ("backoff", "f4")])

KEY_FACTOR, WORD_FACTOR = np.uint64(0x7C9BA2733B63F585), np.uint64(0xF8574E1221634907)
_LOG_PROB, _BACKOFF = 2, 3  # cells of a bucket
_AHEAD, _CELLS_IN_A_LINE = 12, 16  # for prefetching
_LN_10, _LARGEST = math.log(10), 1000.0
# As a backoff weight, it marks an n-gram that no longer one continues.
_MINUS_ZERO = np.uint32(1 << 31)


class HashedNgrams(NamedTuple):
    """Unigrams are in our ids and natural logs. The tables are in the file's, and in base 10."""

    cells: np.ndarray  # uint32
    tables: np.ndarray  # TABLE, from bigrams up
    file_ids: np.ndarray  # int32, per word
    log_probs: np.ndarray  # float32, per word
    backoffs: np.ndarray  # float32, per word
    histories: np.ndarray  # HISTORY, per bucket below the top order; zero until it is passed

    @classmethod
    def of(cls, cells: np.ndarray, tables: np.ndarray, *unigrams: np.ndarray) -> "HashedNgrams":
        """With no history noted yet. Pages of zeros take no memory until they are written."""
        count = tables[-1]["first_history"]
        blank = mmap.mmap(-1, HISTORY.itemsize * count + 1, access=mmap.ACCESS_COPY)
        file_ids, log_probs, backoffs = unigrams
        return cls(
            cells, tables, file_ids, log_probs, backoffs, np.frombuffer(blank, HISTORY, count)
        )


@lean_kernel
def score_pairs(
    ngrams: HashedNgrams,
    states: np.ndarray,
    words: np.ndarray,
    suffixes: np.ndarray,
    log_probs: np.ndarray,
    next_states: np.ndarray,
) -> bool:
    """False if a query is out of range."""
    for query, word in enumerate(words):
        length = _spell(ngrams, states[query], suffixes)
        if length < 0 or not 0 <= word < len(ngrams.file_ids):
            return False
        log_probs[query], next_states[query] = _score(ngrams, suffixes, length, word)
    return True


@lean_kernel
def find_successors(
    ngrams: HashedNgrams,
    state: int,
    candidates: np.ndarray,
    suffixes: np.ndarray,
    words: np.ndarray,
    log_probs: np.ndarray,
) -> int:
    """Copy the candidates that are listed after a valid state. Gives how many there are."""
    length, found = _spell(ngrams, state, suffixes), 0
    table = ngrams.tables[length - 1]
    for index, word in enumerate(candidates):
        coming = _key(
            ngrams, suffixes, length, candidates[min(index + _AHEAD, len(candidates) - 1)]
        )
        cell = table.start + table.stride * _first_bucket(table, coming)
        simd.prefetch(ngrams.cells, cell)
        simd.prefetch(ngrams.cells, cell + _CELLS_IN_A_LINE)
        bucket = find_bucket(ngrams, length - 1, _key(ngrams, suffixes, length, word))
        if bucket != ABSENT:
            words[found], log_probs[found] = word, log_prob_at(ngrams, length - 1, bucket)
            found += 1
    return found


@inline
def _spell(ngrams: HashedNgrams, state: int, suffixes: np.ndarray) -> int:
    """Fill in `suffixes`. Gives the history's length, or -1 if scoring never gave this state."""
    size, length = len(ngrams.file_ids), 1
    if state < 0:
        return 0
    if state >= size + len(ngrams.histories):
        return -1
    while state >= size:
        history = ngrams.histories[state - size]
        if not history.length:
            return -1
        level, length = history.length - 2, max(length, history.length)
        bucket = state - size - ngrams.tables[level].first_history
        suffixes[level + 1].file_id = history.word
        suffixes[level + 1].backoff = backoff_at(ngrams, level, bucket)
        state = history.suffix
    suffixes[0].file_id, suffixes[0].backoff = ngrams.file_ids[state], ngrams.backoffs[state]
    return length


@inline
def _score(
    ngrams: HashedNgrams, suffixes: np.ndarray, length: int, word: int
) -> tuple[np.float32, int]:
    key, log_prob, matched = np.uint64(ngrams.file_ids[word]), ngrams.log_probs[word], 0
    state: Any = np.int64(word)
    next_state = state if _goes_on(np.float32(ngrams.backoffs[word]).view(np.uint32)) else ROOT
    while matched < length:
        key = _extend(key, suffixes[matched].file_id)
        bucket = find_bucket(ngrams, matched, key)
        if bucket == ABSENT:
            break
        log_prob = log_prob_at(ngrams, matched, bucket)
        if matched + 1 < len(ngrams.tables):
            state = _note(ngrams, matched, bucket, suffixes[matched].file_id, state)
            if _goes_on(_cell(ngrams, matched, bucket, _BACKOFF)):
                next_state = state
        matched += 1
    backoffs = np.float32(0)
    for position in range(length - 1, matched - 1, -1):
        backoffs += suffixes[position].backoff
    return backoffs + log_prob, next_state


@inline
def _note(ngrams: HashedNgrams, level: int, bucket: int, file_id: int, suffix: int) -> int:
    """The bucket's state. Threads may race here, as all of them write the same."""
    index = ngrams.tables[level].first_history + bucket
    history = ngrams.histories[index]
    history.suffix, history.word, history.length = suffix, file_id, level + 2
    return len(ngrams.file_ids) + index


@inline
def _key(ngrams: HashedNgrams, suffixes: np.ndarray, length: int, word: int) -> np.uint64:
    key = np.uint64(ngrams.file_ids[word])
    for position in range(length):
        key = _extend(key, suffixes[position].file_id)
    return key


@inline
def _first_bucket(table: np.record, key: np.uint64) -> Any:
    return np.int64(key % np.uint64(table.buckets))


@inline
def _extend(key: np.uint64, file_id: int) -> np.uint64:
    return key * KEY_FACTOR ^ np.uint64(file_id + 1) * WORD_FACTOR


@inline
def find_bucket(ngrams: HashedNgrams, level: int, key: np.uint64) -> int:
    """The key's bucket in `tables[level]`, by linear probing, or ABSENT."""
    buckets = ngrams.tables[level].buckets
    bucket = _first_bucket(ngrams.tables[level], key)
    for _ in range(buckets):  # only a damaged table has no empty bucket
        found = key_at(ngrams, level, bucket)
        if not found:
            break
        if found == key:
            return bucket
        bucket = bucket + 1 if bucket + 1 < buckets else 0
    return ABSENT


@inline
def key_at(ngrams: HashedNgrams, level: int, bucket: int) -> np.uint64:
    """It is 0 in an empty bucket."""
    low, high = _cell(ngrams, level, bucket, 0), _cell(ngrams, level, bucket, 1)
    return np.uint64(high) << np.uint64(32) | np.uint64(low)


@inline
def log_prob_at(ngrams: HashedNgrams, level: int, bucket: int) -> np.float32:
    """In natural logs. The stored sign is a flag."""
    return _natural(_cell(ngrams, level, bucket, _LOG_PROB) | _MINUS_ZERO)


@inline
def backoff_at(ngrams: HashedNgrams, level: int, bucket: int) -> np.float32:
    """In natural logs, for a table below the top order."""
    return _natural(_cell(ngrams, level, bucket, _BACKOFF))


@inline
def _cell(ngrams: HashedNgrams, level: int, bucket: int, cell: int) -> np.uint32:
    table = ngrams.tables[level]
    return ngrams.cells[np.uint64(table.start + table.stride * bucket + cell)]


@inline
def _goes_on(backoff_bits: np.uint32) -> bool:
    return backoff_bits != _MINUS_ZERO


@inline
def _natural(bits: np.uint32) -> np.float32:
    log10 = np.uint32(bits).view(np.float32)
    return np.float32(log10 * _LN_10 if LOG10_ZERO < log10 < _LARGEST else -np.inf)
