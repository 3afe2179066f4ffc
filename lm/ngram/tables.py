"""Sorting n-grams, as a file lists them, into a trie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _lextree.errors import log
from lexicon.vocabulary import START_ID
from lm.ngram.levels import Level, build_trie, pair_keys, spell
from lm.ngram.trie import Trie

_SORTED_AT_ONCE = 1 << 18


class Table(NamedTuple):
    """The n-grams of one order, in any sequence."""

    words: np.ndarray  # int32 [n-gram, position]
    log_probs: np.ndarray  # float32
    backoffs: np.ndarray  # float32


def trie_from_tables(tables: list[Table], size: int) -> Trie:
    """A trie over `size` ids. It empties `tables`, to save memory.

    Of n-grams listed twice, the first counts. An id without a unigram is impossible. A prefix
    that was pruned is put back with the probability that it backs off to, which changes no score.
    """
    while len(tables) > 1 and not len(tables[-1].words) and not tables[-2].backoffs.any():
        tables.pop()
    levels = [_unigram_level(tables.pop(0), size)]
    while tables:
        _extend(levels, tables)
    return build_trie(levels)


def _extend(levels: list[Level], tables: list[Table]) -> None:
    """Make the first table a level, or else take back the last level and add what it lacks."""
    parents = _find_prefixes(levels, tables[0].words)
    if (orphans := parents < 0).any():
        ngrams = spell(levels, np.arange(len(levels[-1].words)))
        last = levels.pop()
        table = Table(ngrams, last.log_probs, last.backoffs)
        tables.insert(0, _with_blanks(table, tables[0].words[orphans, :-1]))
    else:
        levels.append(_sorted_level(parents, tables.pop(0)))


def _unigram_level(table: Table, size: int) -> Level:
    log_probs, backoffs = np.full(size, -np.inf, np.float32), np.zeros(size, np.float32)
    words, first = np.unique(table.words[:, 0], return_index=True)
    if len(words) < len(table.words):
        _warn_of_repeats(len(table.words) - len(words), table)
    log_probs[words], backoffs[words] = table.log_probs[first], table.backoffs[first]
    log_probs[START_ID] = -np.inf  # Toolkits write all sorts of things here, 0 among them.
    return Level(np.zeros(size, np.int32), np.arange(size, dtype=np.int32), log_probs, backoffs)


def _find_prefixes(levels: Sequence[Level], ngrams: np.ndarray) -> np.ndarray:
    """The place of each n-gram's prefix in the last level, or -1.

    It uses no kernel, so that the first use of the default model has none to compile.
    """
    places = ngrams[:, 0].copy()
    for position, level in enumerate(levels[1:], 1):
        keys = np.append(pair_keys(level.parents, level.words), np.iinfo(np.int64).max)
        for start in range(0, len(ngrams), _SORTED_AT_ONCE):
            rows = slice(start, start + _SORTED_AT_ONCE)
            wanted = pair_keys(places[rows], ngrams[rows, position])
            ranking = np.argsort(wanted)  # searches in order stay in the cache
            wanted = wanted[ranking]
            found = np.searchsorted(keys, wanted)
            places[rows][ranking] = np.where(keys[found] == wanted, found, -1)
    return places


def _with_blanks(table: Table, ngrams: np.ndarray) -> Table:
    ngrams = np.unique(ngrams, axis=0)
    return Table(
        np.concatenate([table.words, ngrams]),
        np.concatenate([table.log_probs, np.full(len(ngrams), np.nan, np.float32)]),
        np.concatenate([table.backoffs, np.zeros(len(ngrams), np.float32)]),
    )


def _sorted_level(parents: np.ndarray, table: Table) -> Level:
    level = Level(parents, table.words[:, -1], table.log_probs, table.backoffs)
    keys = pair_keys(level.parents, level.words)
    if (keys[1:] > keys[:-1]).all():
        return level._replace(words=np.ascontiguousarray(level.words))
    ranking = np.argsort(keys)
    keys.sort()
    if (repeats := keys[1:] == keys[:-1]).any():
        _warn_of_repeats(repeats.sum(), table)
        ranking = np.minimum.reduceat(ranking, np.flatnonzero(np.append(True, ~repeats)))
    del keys
    return Level(*(column[ranking] for column in level))


def _warn_of_repeats(count: int, table: Table) -> None:
    order = table.words.shape[1]
    log.warning(
        "the language model repeats %d of its %d-grams: the first entry counts", count, order
    )
