"""N-grams one order at a time: the form in which they are counted, read, pruned and written."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.kernels import lean_kernel
from lm.ngram.lookup import ABSENT, find_pairs
from lm.ngram.trie import MAX_NGRAMS, ROOT, Trie, suffix_of


class Level(NamedTuple):
    """The n-grams of one order, sorted by parent and then by word. Unigrams list every id."""

    parents: np.ndarray  # int32: the prefix's place in the level below, and 0 for a unigram
    words: np.ndarray  # int32
    log_probs: np.ndarray  # float32
    backoffs: np.ndarray  # float32; ignored at the top order


def build_trie(levels: Sequence[Level]) -> Trie:
    """Join levels. An n-gram whose log probability is NaN gets the one it would back off to."""
    starts = np.cumsum([0, *(len(level.words) for level in levels)])
    if starts[-1] > MAX_NGRAMS:
        raise InputError(f"{starts[-1]:,} n-grams are more than the limit of {MAX_NGRAMS:,}")
    first_child = [
        starts[order] + child_offsets(levels[order].parents, len(levels[order - 1].words))[:-1]
        for order in range(1, len(levels))
    ]
    backoffs = [level.backoffs for level in levels[:-1]]
    trie = Trie(
        starts,
        np.concatenate([level.words for level in levels], dtype=np.int32),
        np.concatenate([level.log_probs for level in levels], dtype=np.float32),
        np.concatenate([*backoffs, []], dtype=np.float32),
        np.concatenate([*first_child, starts[-1:]], dtype=np.int32),
        np.empty(starts[-2] - starts[2] if len(levels) > 3 else 0, np.int32),
    )
    for order in range(3, len(levels)):
        _link_suffixes(trie, order, levels[order - 1])
    for order, level in enumerate(levels):
        if len(holes := np.flatnonzero(np.isnan(level.log_probs))):
            parents = starts[order - 1] + level.parents[holes]
            lower = trie.score(backoff_states(trie, parents), level.words[holes])[0]
            trie.log_probs[starts[order] + holes] = trie.backoffs[parents] + lower
    return trie


def level_of(trie: Trie, order: int) -> Level:
    """The n-grams of `order`, from 1. Their words and weights are views of the trie."""
    nodes = slice(*trie.starts[order - 1 : order + 1])
    if order == 1:
        parents = np.zeros(trie.starts[1], np.int32)
    else:
        sizes = np.diff(trie.first_child[trie.starts[order - 2] : trie.starts[order - 1] + 1])
        parents = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    return Level(parents, trie.words[nodes], trie.log_probs[nodes], trie.backoffs[nodes])


def select(levels: Sequence[Level], masks: Sequence[np.ndarray]) -> list[Level]:
    """Only the n-grams in `masks`, which hold every unigram and the prefixes of all they hold."""
    chosen = [levels[0]]
    for level, mask, mask_below in zip(levels[1:], masks[1:], masks, strict=False):
        if not mask.all():
            level = Level(*(column[mask] for column in level))
        if not mask_below.all():
            level = level._replace(parents=np.cumsum(mask_below, dtype=np.int32)[level.parents] - 1)
        chosen.append(level)
    return chosen


def spell(levels: Sequence[Level], places: np.ndarray) -> np.ndarray:
    """The words [n-gram, position] of the n-grams at `places` in the last of `levels`."""
    ngrams = np.empty((len(places), len(levels)), np.int32)
    for position in reversed(range(len(levels))):
        ngrams[:, position] = levels[position].words[places]
        places = levels[position].parents[places]
    return ngrams


def backoff_states(trie: Trie, nodes: np.ndarray) -> np.ndarray:
    """Where each of `nodes`, all below the top order, backs off to."""
    states = np.empty(len(nodes), np.int64)
    _backoff_states(trie, nodes.astype(np.int64, copy=False), states)
    return states


def child_offsets(parents: np.ndarray, parent_count: int) -> np.ndarray:
    """Where each parent's children start in a level, and then the level's length."""
    offsets = np.zeros(parent_count + 1, np.int32)
    np.cumsum(np.bincount(parents, minlength=parent_count), out=offsets[1:])
    return offsets


def pair_keys(parents: np.ndarray, words: np.ndarray) -> np.ndarray:
    """Integers that sort as a level does."""
    keys = parents.astype(np.int64)
    keys <<= 32
    keys |= words
    return keys


@lean_kernel
def _backoff_states(trie: Trie, nodes: np.ndarray, states: np.ndarray) -> None:
    for index, node in enumerate(nodes):
        states[index] = suffix_of(trie, node)


def _link_suffixes(trie: Trie, order: int, level: Level) -> None:
    suffixes = trie.suffixes[slice(*trie.starts[order - 1 : order + 1] - trie.starts[2])]
    pending, histories = np.arange(len(suffixes)), trie.starts[order - 2] + level.parents
    while len(pending):
        histories = backoff_states(trie, histories).astype(np.int32)
        words = level.words[pending]
        found = find_pairs(trie.first_child, trie.words, histories, words)
        suffixes[pending] = found = np.where(histories == ROOT, words, found)
        pending, histories = pending[found == ABSENT], histories[found == ABSENT]
