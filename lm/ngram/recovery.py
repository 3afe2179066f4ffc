"""Finding the n-grams of hash tables that hold only their keys.

An n-gram's prefix and suffix are both listed, and overlap in all but a word of each. So each order
follows from the one below: try every prefix with every suffix that overlaps it. For bigrams that
is every pair of words, and so a try must be very cheap. A key is the XOR of a part from the prefix
and a part from the suffix. With the parts sorted, a tile of tries falls within a small range of
keys, whose piece of a Bloom filter stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.kernels import inline, lean_kernel
from _lextree.progress import progress
from lm.ngram import hashed
from lm.ngram.hashed import HashedNgrams, backoff_at, find_bucket, key_at, log_prob_at
from lm.ngram.levels import Level, child_offsets, pair_keys
from lm.ngram.lookup import ABSENT

_TILE = 256
_TRIES_AT_ONCE = 1 << 28
_MATCH = np.dtype(
    [("key", "u8"), ("prefix", "i4"), ("suffix", "i4"), ("log_prob", "f4"), ("backoff", "f4")]
)


class _Side(NamedTuple):
    """The n-grams of the order below, as prefixes or as suffixes: by overlap, and then by part."""

    parts: np.ndarray  # uint64
    places: np.ndarray  # in their level
    starts: np.ndarray  # of each overlap, and then the end


class _Filter(NamedTuple):
    """A key sets three bits of the cell that its highest bits choose."""

    cells: np.ndarray  # uint64
    shift: np.uint64


def recover_levels(ngrams: HashedNgrams) -> list[Level]:
    """Every n-gram, in our ids."""
    size = len(ngrams.file_ids)
    nothing, words = np.zeros(size, np.int32), np.arange(size, dtype=np.int32)
    levels = [Level(nothing, words, ngrams.log_probs, ngrams.backoffs)]
    keys, suffixes, overlaps = ngrams.file_ids.astype(np.uint64), nothing, 1
    first_parts = (keys + np.uint64(1)) * hashed.WORD_FACTOR
    for level in range(len(ngrams.tables)):
        below = levels[-1]
        as_prefixes = _side(first_parts, suffixes, overlaps)
        as_suffixes = _side(keys * hashed.KEY_FACTOR, below.parents, overlaps)
        found = _matches(ngrams, level, as_prefixes, as_suffixes)
        found = found[np.argsort(pair_keys(found["prefix"], below.words[found["suffix"]]))]
        names = found.dtype.names or ()
        keys, prefixes, suffixes, log_probs, backoffs = (found[name] for name in names)
        levels.append(Level(prefixes, below.words[suffixes], log_probs, backoffs))
        first_parts, overlaps = first_parts[prefixes], len(below.words)
    return levels


def _side(parts: np.ndarray, overlaps: np.ndarray, overlap_count: int) -> _Side:
    places = np.argsort(pair_keys(overlaps, (parts >> np.uint64(33)).astype(np.int32)))
    return _Side(parts[places], places, child_offsets(overlaps, overlap_count))


def _matches(ngrams: HashedNgrams, level: int, prefixes: _Side, suffixes: _Side) -> np.ndarray:
    buckets = int(ngrams.tables[level]["buckets"])
    bits = max(buckets.bit_length() - 1, 1)
    keys = _Filter(np.zeros(1 << bits, np.uint64), np.uint64(64 - bits))
    listed = _fill_filter(ngrams, level, keys)
    # Two n-grams may share a key. KenLM scores both by it, and so both are kept.
    found, count = np.empty(listed + listed // 100 + 100, _MATCH), 0
    tries = np.cumsum(np.repeat(np.diff(suffixes.starts), np.diff(prefixes.starts)), dtype=np.int64)
    total, first = int(tries.max(initial=0)), 0
    with progress(f"finding {level + 2}-grams", total, " tries") as advance:
        while first < len(tries):
            done = int(tries[first - 1]) if first else 0
            end = min(int(np.searchsorted(tries, done + _TRIES_AT_ONCE)) + _TILE, len(tries))
            overlap = int(np.searchsorted(prefixes.starts, first, "right")) - 1
            count = _try(ngrams, level, keys, prefixes, suffixes, overlap, first, end, found, count)
            advance(int(tries[end - 1]) - done)
            first = end
    if not listed <= count < len(found):
        cause = f"the KenLM model is damaged: it has {listed} {level + 2}-grams, and {count} match"
        raise InputError(cause)
    return found[:count]


@lean_kernel
def _fill_filter(ngrams: HashedNgrams, level: int, keys: _Filter) -> int:
    count = 0
    for bucket in range(ngrams.tables[level].buckets):
        key = key_at(ngrams, level, bucket)
        if key:
            keys.cells[key >> keys.shift] |= _bits(key)
            count += 1
    return count


@lean_kernel
def _try(
    ngrams: HashedNgrams,
    level: int,
    keys: _Filter,
    prefixes: _Side,
    suffixes: _Side,
    overlap: int,
    first: int,
    end: int,
    found: np.ndarray,
    count: int,
) -> int:
    """Try the prefixes from `first`, which is in `overlap`, to `end`. Gives the new count."""
    while first < end:
        while prefixes.starts[overlap + 1] <= first:
            overlap += 1
        last = min(first + _TILE, prefixes.starts[overlap + 1], end)
        for suffix in range(suffixes.starts[overlap], suffixes.starts[overlap + 1]):
            part = suffixes.parts[suffix]
            for prefix in range(np.uint64(first), np.uint64(last)):
                key = part ^ prefixes.parts[prefix]
                if not _bits(key) & ~keys.cells[key >> keys.shift] and count < len(found):
                    match = found[count]
                    match.prefix, match.suffix = prefixes.places[prefix], suffixes.places[suffix]
                    count += _confirm(ngrams, level, key, match)
        first = last
    return count


@inline
def _confirm(ngrams: HashedNgrams, level: int, key: np.uint64, match: np.record) -> bool:
    bucket = find_bucket(ngrams, level, key)
    if bucket == ABSENT:
        return False
    match.key, match.log_prob = key, log_prob_at(ngrams, level, bucket)
    match.backoff = backoff_at(ngrams, level, bucket) if level + 1 < len(ngrams.tables) else 0
    return True


@inline
def _bits(key: np.uint64) -> np.uint64:
    return _bit(key, 12) | _bit(key, 18) | _bit(key, 24)


@inline
def _bit(key: np.uint64, place: int) -> np.uint64:
    return np.uint64(1) << (key >> np.uint64(place) & np.uint64(63))
