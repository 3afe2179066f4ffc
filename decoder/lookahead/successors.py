"""Taking the explicit successors of new contexts into the look-ahead tables."""

from typing import NamedTuple

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.lookahead.tables import UNIGRAMS, Tables, add_entry, context_of, tables_have_room
from lm.interface import UNIGRAM_STATE
from lm.ngram.trie import Trie, suffix_of

#: An estimate is only a guide, so it never rules a word out.
FLOOR = -40.0
#: What `add_successors` gives, unless it asks for that much room.
DONE, INVALID = 0, -1
#: Where the successors of a state are, and how it backs off.
LISTING = np.dtype(
    [
        ("first", "i8"),  # in the model's own arrays
        ("end", "i8"),
        ("first_shared", "u4"),  # or else in `Tables.shared_successors`
        ("end_shared", "u4"),
        ("backoff", "i8"),
        ("weight", "f8"),
    ]
)


class Ranks(NamedTuple):
    """The ranks of the leaves of word w are `ranks[starts[w]:starts[w + 1]]`."""

    starts: np.ndarray
    ranks: np.ndarray
    tally: np.ndarray  # scratch, with a cell for each value of half a rank's bits
    most_leaves: int  # of any word


@lean_kernel
def list_ngrams(
    trie: Trie, shared: np.ndarray, used: np.ndarray, contexts: np.ndarray, listings: np.ndarray
) -> int:
    """Say where the successors of the waiting contexts are, and of how many.

    The shared ones of state s, if it has any, are `shared[s:s + 2]`.
    """
    count = min(used[0].contexts - used[0].loaded, len(listings))
    for row in range(count):
        listing, state = listings[row], contexts[used[0].loaded + row].state
        listing.first, listing.end, listing.weight, listing.backoff = 0, 0, 0, UNIGRAM_STATE
        if state >= 0:
            listing.first, listing.end = trie.first_child[state], trie.first_child[state + 1]
            listing.weight = trie.backoffs[state]
        listing.first_shared = listing.end_shared = 0
        if 0 <= state < len(shared) - 1 and shared[state] < shared[state + 1]:
            listing.first_shared, listing.end_shared = shared[state], shared[state + 1]
            listing.end = listing.first
        if state >= trie.starts[1]:
            listing.backoff = suffix_of(trie, state)
    return count


@lean_kernel
def add_successors(
    tables: Tables,
    ranks: Ranks,
    listings: np.ndarray,
    count: int,
    words: np.ndarray,
    log_probs: np.ndarray,
) -> int:
    """Give `count` waiting contexts their root entries. Their backoffs may then be waiting."""
    used, room = tables.used[0], count
    for listing in listings[:count]:
        if not 0 <= listing.first <= listing.end <= min(len(words), len(log_probs)):
            return INVALID
        room += 2 * ranks.most_leaves * (listing.end - listing.first)
        simd.prefetch(log_probs, listing.first)
        for listed in range(np.uint64(listing.first), np.uint64(listing.end)):
            if not 0 <= words[listed] < len(ranks.starts) - 1:
                return INVALID
            simd.prefetch(ranks.ranks, ranks.starts[np.uint32(words[listed])])
    if not tables_have_room(tables, room):
        return room
    for listing in listings[:count]:
        first = end = used.successors
        for listed in range(np.uint64(listing.first), np.uint64(listing.end)):
            word = np.uint32(words[listed])
            for leaf in range(ranks.starts[word], ranks.starts[word + 1]):
                successor = tables.successors[np.uint32(end)]
                successor.rank, successor.log_prob = ranks.ranks[leaf], log_probs[listed]
                end += 1
        _sort_by_rank(tables.successors[first:], end - first, ranks.tally)
        context, used.successors = tables.contexts[used.loaded], end
        first, end = first + len(tables.shared_successors), end + len(tables.shared_successors)
        if listing.end_shared:
            first, end = listing.first_shared, listing.end_shared
        weight = listing.weight if listing.weight > FLOOR else FLOOR
        context.entry = add_entry(used, tables.entries, 0.0, weight, first, end, NONE)
        if listing.backoff != UNIGRAM_STATE:
            context.backoff = context_of(tables, listing.backoff)
        used.loaded += 1
    return _link_backoffs(tables) if used.loaded == used.contexts else DONE


@inline
def _link_backoffs(tables: Tables) -> int:
    """Chain the new root entries, now that all they back off to is loaded."""
    used = tables.used[0]
    for index in range(used.linked, used.loaded):
        context = tables.contexts[index]
        tables.entries[~context.entry].lower = tables.contexts[context.backoff].entry
        depth = 1
        while context.backoff != UNIGRAMS:
            context, depth = tables.contexts[context.backoff], depth + 1
            if depth > used.contexts:
                return INVALID
        used.depth = max(used.depth, depth)
    used.linked = used.loaded
    return DONE


@inline
def _sort_by_rank(successors: np.ndarray, count: int, tally: np.ndarray) -> None:
    """Sort the first `count`. A long list takes two radix passes, through the rows after it."""
    if count > 48:
        source, target = successors, successors[count:]
        for shift in (0, simd.lowest_bit(len(tally))):
            _radix_pass(source[:count], target, shift, tally)
            source, target = target, source
        return
    for unsorted in range(1, count):
        rank, log_prob = successors[unsorted].rank, successors[unsorted].log_prob
        hole = unsorted
        while hole > 0 and successors[hole - 1].rank > rank:
            successors[hole] = successors[hole - 1]
            hole -= 1
        successors[hole].rank, successors[hole].log_prob = rank, log_prob


@inline
def _radix_pass(source: np.ndarray, target: np.ndarray, shift: int, tally: np.ndarray) -> None:
    mask, total = len(tally) - 1, 0
    for digit in range(len(tally)):
        tally[digit] = 0
    for row in range(len(source)):
        tally[np.uint32(source[row].rank >> shift & mask)] += 1
    for digit in range(len(tally)):
        tally[digit], total = total, total + tally[digit]
    for row in range(len(source)):
        cell = np.uint32(source[row].rank >> shift & mask)
        target[tally[cell]] = source[row]
        tally[cell] += 1
