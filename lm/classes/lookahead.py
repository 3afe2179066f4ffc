"""Successors for class models, in which every word is a successor of every state."""

from collections.abc import Sequence

import numpy as np

from lm.interface import UNIGRAM_STATE, Successors

#: A less likely word is not worth listing. This also bounds the length of a list.
LEAST_LISTED = float(np.log(1e-5))
#: The backoff weight. A word that is not listed is rare, or the state makes it rarer.
_UNLISTED_WEIGHT = -1.0


def likely_words(log_probs: np.ndarray, unigrams: np.ndarray) -> Successors:
    """The successors of one state, given the log probability of every word after it."""
    words = np.flatnonzero(log_probs > np.maximum(unigrams + _UNLISTED_WEIGHT, LEAST_LISTED))
    return Successors(
        np.array([0, len(words)]),
        words.astype(np.int32),
        log_probs[words],
        np.array([_UNLISTED_WEIGHT], np.float32),
        np.array([UNIGRAM_STATE]),
    )


def no_words(backoff_states: np.ndarray) -> Successors:
    """The successors of states that leave everything to their backoff states."""
    count = len(backoff_states)
    return Successors(
        np.zeros(count + 1, np.int64),
        np.empty(0, np.int32),
        np.empty(0, np.float32),
        np.zeros(count, np.float32),
        backoff_states.astype(np.int64),
    )


def with_rows(table: Successors, rows: np.ndarray, lists: Sequence[Successors]) -> Successors:
    """Fill some empty `rows` of `table`, in rising order, each with the successors of one state."""
    if not lists:
        return table
    lengths = np.diff(table.offsets)
    lengths[rows] = [len(one.words) for one in lists]
    table.backoff_weights[rows] = [one.backoff_weights[0] for one in lists]
    table.backoff_states[rows] = [one.backoff_states[0] for one in lists]

    def spliced(old: np.ndarray, new: list[np.ndarray]) -> np.ndarray:
        head, *tails = np.split(old, table.offsets[rows])
        return np.concatenate(
            [head, *(part for two in zip(new, tails, strict=True) for part in two)]
        )

    return table._replace(
        offsets=np.append(0, lengths.cumsum()),
        words=spliced(table.words, [one.words for one in lists]),
        log_probs=spliced(table.log_probs, [one.log_probs for one in lists]),
    )
