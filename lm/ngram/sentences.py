"""Scoring whole texts with a trie, an order at a time.

A text's words are all known, so no lookup need wait for the state that the one before it gives.
"""

import numpy as np

from _lextree import simd
from _lextree.errors import InputError
from _lextree.kernels import lean_kernel
from lexicon.vocabulary import END_ID, START_ID
from lm.ngram.lookup import ABSENT, find_pairs
from lm.ngram.trie import Trie

_AHEAD = 16  # tokens, for prefetching


def score_sentences(trie: Trie, tokens: np.ndarray) -> np.ndarray:
    """The log probability of each token of sentences laid out as in a Corpus, and 0 for `<s>`."""
    tokens = np.ascontiguousarray(tokens, np.int32)
    if len(tokens) and (tokens[-1] != END_ID or tokens.view(np.uint32).max() >= trie.starts[1]):
        raise InputError("a text needs word ids of this language model, and </s> at its end")
    starts = np.flatnonzero(tokens == START_ID)
    nodes, log_probs = tokens, trie.log_probs.take(tokens)
    for _ in range(trie.order - 1):
        histories = np.roll(nodes, 1)
        histories[starts] = ABSENT
        nodes = find_pairs(trie.first_child, trie.words, histories, tokens)
        _raise_order(trie, histories, nodes, log_probs)
    log_probs[starts] = 0
    return log_probs.astype(np.float64)


@lean_kernel
def _raise_order(
    trie: Trie, histories: np.ndarray, nodes: np.ndarray, log_probs: np.ndarray
) -> None:
    """Each probability is listed, or else is the history's backoff weight times the one so far."""
    for index, node in enumerate(nodes):
        coming = min(index + _AHEAD, len(nodes) - 1)
        simd.prefetch(trie.log_probs, nodes[coming])
        simd.prefetch(trie.backoffs, histories[coming] * (nodes[coming] < 0))
        if node >= 0:
            log_probs[index] = trie.log_probs[node]
        elif histories[index] >= 0:
            log_probs[index] += trie.backoffs[histories[index]]
