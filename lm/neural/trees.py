"""Scoring a whole tree of sentences at once, with a neural model or a mixture that has one.

Word by word, as `score` goes, a network would get many small batches and lose its cache.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from _lextree.progress import progress
from lexicon.text import fold
from lexicon.vocabulary import START_ID, UNKNOWN, UNKNOWN_ID
from lm.interface import LanguageModel
from lm.mixing.mixture import Mixture
from lm.neural.prose import Context

ROOT = -1
_SENTENCES_AT_ONCE = 64


def is_neural(model: object) -> bool:
    """Whether it is a neural language model, or a mixture with one in it."""
    if isinstance(model, Mixture):
        return any(map(is_neural, model.models))
    return hasattr(model, "score_tree")


def score_tree(
    model: Any, parents: Sequence[int], words: Sequence[str], context: Context
) -> np.ndarray:
    """The log probability of each word after its parent, which is an earlier one or ROOT."""
    if not is_neural(model):
        return _layer_by_layer(model, np.array(parents, np.int64), words)
    if not isinstance(model, Mixture):
        return model.score_tree(parents, words, context)
    terms = [
        np.log(weight) + score_tree(part, parents, words, context)
        for part, weight in zip(model.models, model.weights, strict=True)
        if weight
    ]
    return np.logaddexp.reduce(terms, axis=0)


def sentence_log_probs(model: LanguageModel, tokens: np.ndarray) -> np.ndarray:
    """The log probability of each token of sentences laid out as in a Corpus, and 0 for `<s>`."""
    log_probs = np.zeros(len(tokens))
    bounds = [*np.flatnonzero(tokens == START_ID)[::_SENTENCES_AT_ONCE], len(tokens)]
    with progress("scoring", len(tokens), " words") as advance:
        for first, end in pairwise(bounds):
            places = first + np.flatnonzero(tokens[first:end] != START_ID)
            parents = np.where(tokens[places - 1] == START_ID, ROOT, np.arange(len(places)) - 1)
            words = [model.vocabulary[token] for token in tokens[places].tolist()]
            log_probs[places] = score_tree(model, parents.tolist(), words, Context())
            advance(end - first)
    return log_probs


def _layer_by_layer(model: LanguageModel, parents: np.ndarray, words: Sequence[str]) -> np.ndarray:
    """As in a mixture, a word that the model lacks gets nothing, and is then `<unk>`."""
    find = model.vocabulary.id
    ids = np.array([find(w) or find(fold(w)) or find(w.upper()) for w in words], np.int32)
    log_probs = np.zeros(len(words))
    states = np.full(len(words) + 1, model.start(), np.int64)  # the last is the root's
    layer = np.flatnonzero(parents == ROOT)
    while len(layer):
        log_probs[layer], states[layer] = model.score(states[parents[layer]], ids[layer])
        layer = np.flatnonzero(np.isin(parents, layer))
    log_probs[(ids == UNKNOWN_ID) & np.array([word != UNKNOWN for word in words], bool)] = -np.inf
    return log_probs
