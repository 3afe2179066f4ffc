"""Counting n-grams, by sorting."""

from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.progress import progress
from lexicon.vocabulary import END_ID, START_ID
from lm.ngram.levels import child_offsets, pair_keys
from lm.ngram.lookup import ABSENT, find_pairs
from lm.ngram.trie import MAX_ORDER


class Counts(NamedTuple):
    """The n-grams of one order, sorted as a Level is. One that is only a history has count 0."""

    parents: np.ndarray  # int32: the place of the n-gram without its last word, an order below
    words: np.ndarray  # int32
    counts: np.ndarray  # int32
    suffixes: np.ndarray  # int32: the same without its first word


def check_order(order: int) -> None:
    """Refuse an order that cannot be counted."""
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"the order must be from 1 to {MAX_ORDER}, not {order}")


def count_ngrams(
    tokens: np.ndarray, size: int, order: int, *, history_map: np.ndarray | None = None
) -> list[Counts]:
    """Count each order up to `order` in sentences of ids below `size`, laid out as in a Corpus.

    `history_map` renames the words of histories, but not the word that they predict. With new ids
    for classes it counts words after classes.
    """
    check_order(order)
    tokens = np.ascontiguousarray(tokens, np.int32)
    histories = tokens if history_map is None else history_map.astype(np.int32)[tokens]
    if not all(0 <= ids.min() <= ids.max() < size for ids in (tokens, histories)):
        raise InputError(f"the ids of a corpus must be from 0 to {size - 1}")
    unigram_counts = np.zeros(size, np.int32)
    np.add.at(unigram_counts, tokens, np.int32(1))
    unigram_counts[START_ID] = 0
    root = np.zeros(size, np.int32)
    levels = [Counts(root, np.arange(size, dtype=np.int32), unigram_counts, root)]
    # At each position, the place in the last level of the history that ends there.
    places = np.where(tokens == END_ID, np.int32(ABSENT), histories)
    with progress("counting", order - 1, " orders") as advance:
        for length in range(2, order + 1):
            keys, counts = _tally(places[:-1], tokens[1:])
            if history_map is not None and length < order:
                keys, counts = _with_histories(keys, counts, _tally(places[:-1], histories[1:])[0])
            levels.append(_link(levels, keys, counts))
            if length < order:
                offsets = child_offsets(levels[-1].parents, len(levels[-2].words))
                places[1:] = find_pairs(offsets, levels[-1].words, places[:-1], histories[1:])
                places[(tokens == END_ID) | (tokens == START_ID)] = ABSENT
            advance(1)
    return levels


def _tally(places: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys = pair_keys(places, words)
    keys.sort()
    keys = keys[np.searchsorted(keys, 0) :]
    is_edge = np.ones(len(keys) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=is_edge[1:-1])
    keys = keys[is_edge[:-1]]
    return keys, np.diff(np.flatnonzero(is_edge)).astype(np.int32)


def _with_histories(
    keys: np.ndarray, counts: np.ndarray, histories: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    histories = np.setdiff1d(histories, keys, assume_unique=True)
    places = np.searchsorted(keys, histories)
    return np.insert(keys, places, histories), np.insert(counts, places, 0)


def _link(levels: list[Counts], keys: np.ndarray, counts: np.ndarray) -> Counts:
    parents, words = (keys >> 32).astype(np.int32), keys.astype(np.int32)
    if len(levels) == 1:
        return Counts(parents, words, counts, words)
    below = levels[-1]
    offsets = child_offsets(below.parents, len(levels[-2].words))
    suffixes = find_pairs(offsets, below.words, below.suffixes[parents], words)
    return Counts(parents, words, counts, suffixes)
