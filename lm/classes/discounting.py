"""Miller and Alleva's discount: a bigram seen k times keeps 1 - λ^k of its frequency.

What the kept bigrams leave goes to the other words, so that each distribution sums to one.
"""

from typing import NamedTuple

import numpy as np

from lm.ngram.counts import Counts, count_ngrams
from lm.ngram.levels import Level, build_trie, pair_keys
from lm.ngram.trie import Trie

#: For a text too short to hold any of it out.
DEFAULT_DISCOUNT = 0.5
# λ^k vanishes for a word that nearly always has the same successor. It frees this count anyway.
_LEAST_FREED = 0.1


class KeptBigrams(NamedTuple):
    """The bigrams above the cutoff, sorted, and the probability that they leave after each word."""

    firsts: np.ndarray
    seconds: np.ndarray
    log_probs: np.ndarray
    left: np.ndarray


def count_word_pairs(tokens: np.ndarray, size: int) -> Counts:
    """The bigrams of a text."""
    return count_ngrams(tokens, size, 2)[1]


def keep_bigrams(bigrams: Counts, size: int, cutoff: int, discount: float) -> KeptBigrams:
    """Drop the bigrams seen `cutoff` times or fewer, and discount the rest with λ = `discount`."""
    kept = bigrams.counts > cutoff
    firsts, counts = bigrams.parents[kept], bigrams.counts[kept]
    shares = counts * (1 - discount**counts)
    taken = np.bincount(firsts, shares, size)
    totals = np.maximum(np.bincount(bigrams.parents, bigrams.counts, size), taken + _LEAST_FREED)
    log_probs = np.log(shares / totals[firsts]).astype(np.float32)
    return KeptBigrams(firsts, bigrams.words[kept], log_probs, 1 - taken / totals)


def fit_discount(bigrams: Counts, held_out: Counts, size: int, cutoff: int) -> float:
    """The λ, to 0.01, under which the held-out bigrams are likeliest.

    λ sets only how much is left to the backoff, and not how it is shared. So the best λ is the
    same for every backoff distribution.
    """
    relevant = np.isin(bigrams.parents, held_out.parents)
    bigrams = Counts(*(column[relevant] for column in bigrams))
    kept = keep_bigrams(bigrams, size, cutoff, DEFAULT_DISCOUNT)
    keys, wanted = pair_keys(kept.firsts, kept.seconds), pair_keys(held_out.parents, held_out.words)
    listed = np.isin(wanted, keys)
    places = keys.searchsorted(wanted[listed])

    def log_likelihood(percent: int) -> float:
        kept = keep_bigrams(bigrams, size, cutoff, percent / 100)
        own = held_out.counts[listed] @ kept.log_probs[places].astype(float)
        return own + held_out.counts[~listed] @ np.log(kept.left[held_out.parents[~listed]])

    low, high = 1, 99
    while low < high:  # the likelihood has one peak
        middle = (low + high) // 2
        if log_likelihood(middle + 1) > log_likelihood(middle):
            low = middle + 1
        else:
            high = middle
    return low / 100


def room_left(firsts: np.ndarray, lower: np.ndarray, size: int) -> np.ndarray:
    """After each word, what the backoff gives the words that are not listed."""
    return np.maximum(1 - np.bincount(firsts, np.exp(lower, dtype=float), size), 1e-9)


def backoff_trie(kept: KeptBigrams, lower: np.ndarray, unigrams: np.ndarray) -> Trie:
    """The bigrams with their backoff weights, given each one's log probability in the backoff."""
    size = len(unigrams)
    weights = np.log(kept.left / room_left(kept.firsts, lower, size)).astype(np.float32)
    words = Level(np.zeros(size, np.int32), np.arange(size, dtype=np.int32), unigrams, weights)
    return build_trie([words, Level(kept.firsts, kept.seconds, kept.log_probs, np.empty(0))])
