"""Measuring models on text, and fitting the weights of a mixture to it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from _lextree.errors import InputError
from lexicon.vocabulary import END_ID, START_ID, UNKNOWN_ID, Vocabulary
from lm.checking import checked
from lm.interface import LanguageModel
from lm.mixing.mixture import Mixture
from lm.neural.trees import is_neural, sentence_log_probs
from lm.ngram.backoff import BackoffModel
from lm.ngram.sentences import score_sentences
from lm.text.corpus import Text, token_blocks
from lm.text.spelling import id_as_written, id_in_any_case

_EM_TOLERANCE = 1e-7
_EM_ITERATIONS = 2000


@dataclass(frozen=True)
class Perplexity:
    """How well a model predicts a text. It is infinite if the model rules any of it out."""

    perplexity: float  #: with unknown words left out
    perplexity_with_oovs: float  #: with unknown words scored as `<unk>`
    log_prob: float  #: the natural log of the probability of all known tokens
    tokens: int  #: words, unknown ones included, and one `</s>` a sentence
    oovs: int  #: unknown words
    impossible: int  #: known tokens with probability zero
    sentences: int


def perplexity(
    model: LanguageModel, text: Text, *, encoding: str | None = None, verbatim: bool = False
) -> Perplexity:
    """Score a file with a sentence a line, several files, or lists of words."""
    model = checked(model)
    known_sum = unknown_sum = 0.0
    count = oovs = impossible = sentences = 0
    for tokens in _read(text, model.vocabulary, encoding, verbatim):
        log_probs, is_unknown = token_log_probs(model, tokens), tokens == UNKNOWN_ID
        unknown_sum += float(log_probs[is_unknown].sum())
        log_probs[is_unknown] = 0
        known_sum += float(log_probs.sum())
        count += int(np.count_nonzero(tokens != START_ID))
        oovs += int(np.count_nonzero(is_unknown))
        impossible += int(np.count_nonzero(log_probs == -np.inf))
        sentences += int(np.count_nonzero(tokens == END_ID))
    without, with_oovs = _exp(-known_sum / (count - oovs)), _exp(-(known_sum + unknown_sum) / count)
    return Perplexity(without, with_oovs, known_sum, count, oovs, impossible, sentences)


def tune_mixture(
    models: Sequence[LanguageModel],
    text: Text,
    *,
    encoding: str | None = None,
    verbatim: bool = False,
) -> Mixture:
    """The mixture of `models` with the least perplexity on held-out `text`, found by EM."""
    even = Mixture(models, [1.0] * len(models))
    blocks = []
    for tokens in _read(text, even.vocabulary, encoding, verbatim):
        rows = []
        for model, ids in zip(even.models, even.component_ids[:, tokens], strict=True):
            log_probs = np.where(ids == UNKNOWN_ID, -np.inf, token_log_probs(checked(model), ids))
            rows.append(np.exp(log_probs[tokens != START_ID]))
        blocks.append(rows)
    return Mixture(models, fit_weights(np.concatenate(blocks, axis=1)).tolist())


def fit_weights(probabilities: np.ndarray) -> np.ndarray:
    """The weights that make the tokens of `probabilities` [model, token] most likely."""
    probabilities = np.ascontiguousarray(probabilities[:, probabilities.any(axis=0)])
    if not probabilities.size:
        raise InputError("the held-out text is impossible under every model")
    weights = np.full(len(probabilities), 1 / len(probabilities))
    for _ in range(_EM_ITERATIONS):
        previous = weights
        weights = weights * (probabilities @ (1 / (weights @ probabilities)))
        weights /= weights.sum()
        if np.abs(weights - previous).max() < _EM_TOLERANCE:
            break
    return weights


def token_log_probs(model: LanguageModel, tokens: np.ndarray) -> np.ndarray:
    """The log probability of each token of sentences laid out as in a Corpus, and 0 for `<s>`.

    The sentences advance in step, so that each call of the model has one word from each.
    """
    if is_neural(model):
        return sentence_log_probs(model, tokens)
    if type(model) is BackoffModel:
        return score_sentences(model.trie, tokens)
    log_probs = np.zeros(len(tokens))
    positions = np.flatnonzero(tokens == START_ID)
    states = np.full(len(positions), model.start(), np.int64)
    while len(positions):
        positions += 1
        words = tokens[positions]
        log_probs[positions], states = model.score(states, words)
        goes_on = words != END_ID
        positions, states = positions[goes_on], np.asarray(states, np.int64)[goes_on]
    return log_probs


def _read(
    text: Text, vocabulary: Vocabulary, encoding: str | None, verbatim: bool
) -> Iterator[np.ndarray]:
    resolve = id_as_written(vocabulary) if verbatim else id_in_any_case(vocabulary)
    return token_blocks(text, resolve, encoding=encoding, verbatim=verbatim)


def _exp(value: float) -> float:
    return math.exp(value) if value < 700 else math.inf
