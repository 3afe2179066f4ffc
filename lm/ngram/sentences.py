"""Scoring whole texts with a trie, without a step in Python for each word."""

from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.kernels import lean_kernel
from lexicon.vocabulary import END_ID, START_ID
from lm.ngram.lookup import LANES
from lm.ngram.trie import QUERY, Trie, score_in_step


class _Readers(NamedTuple):
    """The sentences under way. They are few, so what one word looked up is cached for the next."""

    positions: np.ndarray
    states: np.ndarray
    words: np.ndarray
    log_probs: np.ndarray


def score_sentences(trie: Trie, tokens: np.ndarray) -> np.ndarray:
    """The log probability of each token of sentences laid out as in a Corpus, and 0 for `<s>`."""
    tokens = np.ascontiguousarray(tokens, np.int32)
    if len(tokens) and (tokens[-1] != END_ID or tokens.view(np.uint32).max() >= trie.starts[1]):
        raise InputError("a text needs word ids of this language model, and </s> at its end")
    readers = _Readers(*(np.empty(LANES, kind) for kind in ("i8", "i8", "i4", "f4")))
    starts, log_probs = np.flatnonzero(tokens == START_ID), np.zeros(len(tokens))
    lanes = np.empty(LANES, QUERY)
    _score(trie, trie.state_after(START_ID), tokens, starts, readers, lanes, log_probs)
    return log_probs


@lean_kernel
def _score(
    trie: Trie,
    start_state: int,
    tokens: np.ndarray,
    starts: np.ndarray,
    readers: _Readers,
    lanes: np.ndarray,
    log_probs: np.ndarray,
) -> None:
    positions, states, words, answers = readers
    count = begun = 0
    while count or begun < len(starts):
        while count < LANES and begun < len(starts):
            positions[count], states[count] = starts[begun] + 1, start_state
            count, begun = count + 1, begun + 1
        for reader in range(count):
            words[reader] = tokens[positions[reader]]
        score_in_step(trie, states[:count], words[:count], lanes, answers, states)
        kept = 0
        for reader in range(count):
            log_probs[positions[reader]] = answers[reader]
            positions[kept], states[kept] = positions[reader] + 1, states[reader]
            kept += words[reader] != END_ID
        count = kept
