"""Damnati and Simonin's smoothing: a pair that was never seen has the small probability ε.

The relative frequencies share what is left, so that each distribution sums to one. With K
things to predict,

    P(d | c) = ε + (1 - K ε) N(c, d) / N(c)
"""

from collections.abc import Sequence

import numpy as np

from _lextree.errors import InputError
from lexicon.vocabulary import START_ID
from lm.ngram.counts import Counts
from lm.ngram.levels import Level, build_trie
from lm.ngram.trie import Trie

#: K ε, where ε is not given.
DEFAULT_FLOOR_MASS = 0.05


def floored_bigram(
    counts: Sequence[Counts], epsilon: float | None, cutoff: int, predicted: int
) -> Trie:
    """The model of unigram and bigram `counts`. Ids from `predicted` up are only histories."""
    (unigrams, bigrams), outcomes = counts, predicted - 1
    mass = DEFAULT_FLOOR_MASS if epsilon is None else outcomes * epsilon
    if mass >= 1:
        raise InputError(
            f"epsilon must be below 1/{outcomes}, as that many classes or words each get it"
        )
    kept = bigrams.counts > cutoff
    firsts, seconds, seen = bigrams.parents[kept], bigrams.words[kept], bigrams.counts[kept]
    totals = np.bincount(firsts, seen, len(unigrams.words))
    listed = np.log(mass / outcomes + (1 - mass) * seen / totals[firsts])
    possible = (unigrams.words < predicted) & (unigrams.words != START_ID)
    uniform = np.where(possible, -np.log(outcomes), -np.inf)
    backoffs = np.where(totals > 0, np.log(mass), 0.0)
    return build_trie(
        [
            Level(unigrams.parents, unigrams.words, uniform, backoffs),
            Level(firsts, seconds, listed, np.empty(0)),
        ]
    )
