"""The mixture of a word n-gram and class n-grams that suits a text, found on held-out sentences.

Clusterings of different sizes and kinds overfit a small text in different ways, so several class
models together gain far more than the best one alone.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath, log
from lexicon.vocabulary import START_ID, UNKNOWN_ID
from lm.classes import train_class_ngram
from lm.clustering.bigrams import FIRST, count_bigrams
from lm.clustering.exchange import exchange, refine
from lm.clustering.words import EXCHANGE_METHODS, as_corpus, class_map_of
from lm.evaluation.measures import fit_weights, token_log_probs
from lm.interface import LanguageModel
from lm.mixing.mixture import Mixture
from lm.ngram.backoff import BackoffModel
from lm.ngram.counts import check_order, count_ngrams
from lm.ngram.estimators import estimate
from lm.text.corpus import Corpus, Text, read_corpus

DEFAULT_ORDER = 4
#: The numbers of classes to try, in units of the cube root of the text's length.
_CLASS_COUNTS = {"two-sided": (0.9, 1.8, 3.6, 7.2), "one-sided": (0.45, 0.9)}
_PASSES = 4
# Each model slows the search. So they are few, and each must lower the perplexity by this much.
_MOST_MODELS, _LEAST_GAIN = 5, 0.005
# Neighbouring sentences are alike, so they are held out in runs, as new text would come.
_HELD_OUT_SHARE, _MOST_HELD_OUT, _RUNS = 0.1, 40_000, 20


class _Candidate(NamedTuple):
    """A model that may join the mixture."""

    method: str  # "word", or a kind of class model
    order: int
    classes: int = 0

    def __str__(self) -> str:
        name = f"{self.method} {self.order}-gram"
        return f"{name} of {self.classes} classes" if self.classes else name


#: The class of each word id, by method and number of classes.
_Partitions = Mapping[tuple[str, int], np.ndarray]


def train_mixture(
    text: Text,
    *,
    held_out: Text | None = None,
    order: int = DEFAULT_ORDER,
    seed: int = 0,
    vocabulary: StrPath | Iterable[str] | None = None,
    max_words: int | None = None,
    encoding: str | None = None,
    verbatim: bool = False,
) -> Mixture:
    """Build and tune a mixture of Kneser-Ney word and class n-grams, of at most `order`.

    The models and their weights are chosen on `held_out`. Without it they are chosen on up to a
    tenth of the text, and then trained again on all of it. `seed` is that of the clustering,
    and the other options are `train_model`'s.
    """
    check_order(order)
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    other = (
        None if held_out is None else read_corpus(held_out, encoding=encoding, verbatim=verbatim)
    )
    whole = as_corpus(
        read_corpus(
            text, vocabulary=vocabulary, max_words=max_words, encoding=encoding, verbatim=verbatim
        )
    )
    if other is None:
        part, tokens = _hold_out(whole)
    else:
        part, tokens = whole, whole.vocabulary.ids(other.vocabulary)[other.tokens]
    # As in a test, the words that training has not seen are left out.
    is_seen = np.bincount(part.tokens, minlength=len(whole.vocabulary)) > 0
    is_seen[[UNKNOWN_ID, START_ID]] = False
    tokens = np.where(is_seen[tokens] | (tokens == START_ID), tokens, np.int32(UNKNOWN_ID))
    if not (tokens >= FIRST).any():
        if other is not None:
            raise InputError("the held-out text has no word of the training text")
        log.warning("the text is too short to tune a mixture on: training a word n-gram alone")
        return Mixture([_train(_Candidate("word", order), whole, {})], [1.0])

    partitions: _Partitions = dict(_find_partitions(part, seed))
    candidates = [_Candidate("word", order)] + [
        _Candidate(method, length, count)
        for method, count in partitions
        for length in range(min(order, 3), order + 1)
    ]
    probabilities = {
        one: np.exp(token_log_probs(_train(one, part, partitions), tokens)[is_seen[tokens]])
        for one in candidates
    }
    weights = _select(probabilities)
    if part is not whole:
        partitions = _refined(partitions, weights, whole)
    log.info("weights: %s", ", ".join(f"{one} {weight:.2f}" for one, weight in weights.items()))
    return Mixture([_train(one, whole, partitions) for one in weights], list(weights.values()))


def _hold_out(corpus: Corpus) -> tuple[Corpus, np.ndarray]:
    """The sentences to train on, and the tokens of the rest."""
    tokens = corpus.tokens
    starts = np.flatnonzero(tokens == START_ID)
    share = min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(tokens))
    held = np.arange(len(starts)) * _RUNS % len(starts) >= (1 - share) * len(starts)
    is_held = np.repeat(held, np.diff(starts, append=len(tokens)))
    return Corpus(tokens[~is_held], corpus.vocabulary), tokens[is_held]


def _find_partitions(corpus: Corpus, seed: int) -> Iterator[tuple[tuple[str, int], np.ndarray]]:
    bigrams = count_bigrams(corpus.tokens, len(corpus.vocabulary))
    unit, words = len(corpus.tokens) ** (1 / 3), np.count_nonzero(bigrams.counts[FIRST:])
    for method, factors in _CLASS_COUNTS.items():
        for count in sorted({round(factor * unit) for factor in factors}):
            if 1 < count < words:
                found = exchange(
                    EXCHANGE_METHODS[method], bigrams, count, passes=_PASSES, seed=seed
                )
                yield (method, count), found.classes


def _refined(partitions: _Partitions, chosen: Iterable[_Candidate], whole: Corpus) -> _Partitions:
    """The partitions in use, after a pass over all of the text that places its other words."""
    bigrams = count_bigrams(whole.tokens, len(whole.vocabulary))
    return {
        (method, count): refine(EXCHANGE_METHODS[method], bigrams, partitions[method, count])
        for method, count in dict.fromkeys((one.method, one.classes) for one in chosen)
        if count
    }


def _train(candidate: _Candidate, corpus: Corpus, partitions: _Partitions) -> LanguageModel:
    method, order, count = candidate
    if not count:
        counts = count_ngrams(corpus.tokens, len(corpus.vocabulary), order)
        return BackoffModel(corpus.vocabulary, estimate(counts, warn=False))
    classes = class_map_of(corpus.vocabulary.words, partitions[method, count])
    return train_class_ngram(corpus, classes, method=method, order=order)


def _select(probabilities: Mapping[_Candidate, np.ndarray]) -> dict[_Candidate, float]:
    """Forward selection: start with the first model, and add whichever helps most."""

    def fit(chosen: list[_Candidate]) -> tuple[float, dict[_Candidate, float]]:
        table = np.array([probabilities[one] for one in chosen])
        weights = fit_weights(table)
        perplexity = float(np.exp(-np.log(weights @ table).mean()))
        return perplexity, dict(zip(chosen, weights.tolist(), strict=True))

    perplexity, weights = fit(list(probabilities)[:1])
    log.info("held-out perplexity %.2f with the %s", perplexity, *weights)
    while len(weights) < min(_MOST_MODELS, len(probabilities)):
        trials = (fit([*weights, one]) for one in probabilities if one not in weights)
        lowest, wider = min(trials, key=lambda trial: trial[0])
        if lowest > perplexity * (1 - _LEAST_GAIN):
            break
        perplexity, weights = lowest, wider
        log.info("held-out perplexity %.2f with a %s too", perplexity, list(weights)[-1])
    return weights
