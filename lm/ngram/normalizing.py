"""Backoff weights that make each history's probabilities sum to one."""

from typing import NamedTuple

import numpy as np

from lm.ngram.levels import Level, backoff_states, level_of
from lm.ngram.trie import Trie

# Below this, a remainder of float32 probabilities is mostly rounding error.
_NEGLIGIBLE = 1e-7


class Remainders(NamedTuple):
    """The terms of the backoff weights that lead down from one order: `left / room`."""

    lower: np.ndarray  # per n-gram: the word's probability after the shortened history
    left: np.ndarray  # per history: the mass that its n-grams leave
    room: np.ndarray  # per history: the mass that the same words leave an order below


def remainders(trie: Trie, order: int, level: Level) -> Remainders:
    """The remainders of `level`, which is that of `order`, from 2."""
    histories = np.arange(*trie.starts[order - 2 : order])
    states = backoff_states(trie, histories)[level.parents]
    lower = np.exp(trie.score(states, level.words)[0], dtype=float)
    left = 1 - np.bincount(level.parents, np.exp(level.log_probs, dtype=float), len(histories))
    room = 1 - np.bincount(level.parents, lower, len(histories))
    return Remainders(lower, np.maximum(left, 0), np.maximum(room, 0))


def normalize_backoffs(trie: Trie) -> None:
    """Set every backoff weight anew, in place."""
    for order in range(2, trie.order + 1):
        _, left, room = remainders(trie, order, level_of(trie, order))
        with np.errstate(divide="ignore", invalid="ignore"):
            weights = np.where(room > _NEGLIGIBLE, np.log(left / room), 0)
        trie.backoffs[slice(*trie.starts[order - 2 : order])] = weights
