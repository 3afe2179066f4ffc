"""One backoff model that stands for a mixture of them, for ARPA files and pruning."""

from collections.abc import Iterator, Sequence

import numpy as np

from lexicon.vocabulary import UNKNOWN_ID
from lm.interface import LanguageModel
from lm.mixing.mixture import Mixture
from lm.ngram.backoff import BackoffModel
from lm.ngram.levels import Level, build_trie, level_of, pair_keys
from lm.ngram.normalizing import normalize_backoffs
from lm.ngram.probing import ProbingModel
from lm.ngram.trie import ROOT


def as_backoff(model: LanguageModel) -> BackoffModel | None:
    """The model as one word n-gram, or None if it is not made of word n-grams.

    Every n-gram that a mixture's models list keeps its exact probability. The rest share what is
    left by backing off, which is close to the mixture but not the same.
    """
    if isinstance(model, BackoffModel):
        return model
    if isinstance(model, ProbingModel):
        return model.to_backoff()
    if not isinstance(model, Mixture):
        return None
    parts = [part for part in map(as_backoff, model.models) if part is not None]
    if len(parts) < len(model.models):
        return None
    levels = []
    states = [np.array([ROOT])] * len(parts)  # each part's, after each n-gram of the last order
    for parents, words in _all_ngrams(model, parts):
        total = np.zeros(len(words))
        for index, part in enumerate(parts):
            ids = model.component_ids[index, words]
            log_probs, states[index] = part.score(states[index][parents], ids)
            has_word = (ids != UNKNOWN_ID) | (words == UNKNOWN_ID)
            total += model.weights[index] * has_word * np.exp(log_probs, dtype=float)
        with np.errstate(divide="ignore"):
            log_probs = np.log(total).astype(np.float32)
        levels.append(Level(parents, words, log_probs, np.zeros_like(log_probs)))
    trie = build_trie(levels)
    normalize_backoffs(trie)
    return BackoffModel(model.vocabulary, trie)


def _all_ngrams(
    mixture: Mixture, parts: Sequence[BackoffModel]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each order, the parents and words of the n-grams that any part lists."""
    size = len(mixture.vocabulary)
    yield np.zeros(size, np.int32), np.arange(size, dtype=np.int32)
    places = dict(enumerate(mixture.mixture_ids))  # of each part's n-grams, in the last order
    for order in range(2, max(part.order for part in parts) + 1):
        keys = {}
        for index, part in enumerate(parts):
            if part.order >= order:
                level, ids = level_of(part.trie, order), mixture.mixture_ids[index]
                keys[index] = pair_keys(places[index][level.parents], ids[level.words])
        union, inverse = np.unique(np.concatenate(list(keys.values())), return_inverse=True)
        ends = np.cumsum([len(own) for own in keys.values()])
        places = dict(zip(keys, np.split(inverse, ends[:-1]), strict=True))
        yield (union >> 32).astype(np.int32), union.astype(np.int32)
