"""From a text and its classes to each kind of class model."""

from collections.abc import Mapping, Sequence

import numpy as np

from _lextree.errors import InputError, log
from lexicon.vocabulary import START_ID, UNKNOWN_ID
from lm.classes.class_bigram import ClassBigramModel
from lm.classes.clustered_backoff import ClusteredBackoffModel
from lm.classes.discounting import (
    DEFAULT_DISCOUNT,
    backoff_trie,
    count_word_pairs,
    fit_discount,
    keep_bigrams,
)
from lm.classes.floor import floored_bigram
from lm.classes.membership import UNSEEN_COUNT, Membership, assign_classes
from lm.classes.ngrams import OneSidedModel, TwoSidedModel
from lm.clustering.bigrams import FIRST
from lm.clustering.conllu import TaggedText
from lm.clustering.limits import require_memory
from lm.clustering.words import as_corpus
from lm.ngram.backoff import BackoffModel
from lm.ngram.counts import Counts, check_order, count_ngrams
from lm.ngram.estimators import DEFAULT_PAD, check_options, estimate
from lm.ngram.trie import Trie
from lm.text.corpus import Corpus, Text

SMOOTHINGS = ("kn", "katz", "floor")
_HELD_OUT_EVERY = 20


def train_class_ngram(
    text: Text | Corpus,
    classes: Mapping[str, str],
    *,
    method: str = "two-sided",
    order: int | None = None,
    smoothing: str = "kn",
    cutoffs: Sequence[int] = (),
    epsilon: float | None = None,
) -> TwoSidedModel | OneSidedModel:
    """A `two-sided` or `one-sided` class n-gram, by default a trigram.

    `smoothing` is `kn`, `katz` or, for a bigram, `floor`: each unseen pair has `epsilon`.
    """
    if method not in ("two-sided", "one-sided"):
        raise InputError(f"the method must be two-sided or one-sided, not {method!r}")
    order = default_order(smoothing) if order is None else order
    check_ngram_options(order, smoothing, cutoffs, epsilon)
    corpus = as_corpus(text)
    membership = assign_classes(corpus, classes)
    words, count = len(corpus.vocabulary), len(membership.names)
    if method == "two-sided":
        counts = count_ngrams(membership.classes[corpus.tokens], count, order)
        guide = _estimate(counts[:2], smoothing, epsilon, cutoffs[:1])
        return TwoSidedModel(membership, _estimate(counts, smoothing, epsilon, cutoffs), guide)
    counts = count_ngrams(
        corpus.tokens, words + count, order, history_map=words + membership.classes
    )
    trie = _estimate(counts, smoothing, epsilon, cutoffs, predicted=words)
    return OneSidedModel(membership, trie, np.empty(0, np.int32))


def train_clustered_backoff(
    text: Text | Corpus,
    classes: Mapping[str, str] | None,
    *,
    cutoff: int = 0,
    held_out: Text | Corpus | None = None,
    smoothing: str = "kn",
    epsilon: float | None = None,
) -> ClusteredBackoffModel | BackoffModel:
    """A word bigram that backs off to the class bigram, or to unigrams if `classes` is None.

    The discount is fitted on `held_out`, or else on every twentieth sentence of the text.
    `smoothing` and `epsilon` are those of the class bigram.
    """
    check_ngram_options(2, smoothing, [cutoff], epsilon)
    corpus = as_corpus(text)
    size = len(corpus.vocabulary)
    one_class = dict.fromkeys(corpus.vocabulary, "0")
    membership = assign_classes(corpus, one_class if classes is None else classes)
    bigrams = count_word_pairs(corpus.tokens, size)
    if held_out is None:
        discount = _fit_on_own_text(corpus.tokens, size, cutoff)
    else:
        tokens, vocabulary = as_corpus(held_out)
        pairs = count_word_pairs(corpus.vocabulary.ids(vocabulary)[tokens], size)
        discount = fit_discount(bigrams, pairs, size, cutoff)
    kept = keep_bigrams(bigrams, size, cutoff, discount)
    log.info(
        "kept %d of %d bigrams; lambda is %.2f", len(kept.firsts), len(bigrams.words), discount
    )
    if classes is None:
        unigrams = membership.unigrams()
        return BackoffModel(corpus.vocabulary, backoff_trie(kept, unigrams[kept.seconds], unigrams))
    lower = _class_bigram(membership, membership.classes[corpus.tokens], smoothing, epsilon)
    return ClusteredBackoffModel.over(lower, kept)


def train_pos_model(
    text: TaggedText,
    classes: Mapping[str, str] | None = None,
    *,
    smoothing: str = "kn",
    epsilon: float | None = None,
) -> ClassBigramModel:
    """Witschel's bigram. `classes` maps tags to classes, and by default each tag is one."""
    check_ngram_options(2, smoothing, (), epsilon)
    if classes is not None:
        _check_tags_are_listed(text, classes)
        text = text.retagged(classes)
    words, tags, counts = text.lexicon()
    if words[0] != UNKNOWN_ID:
        words, tags = np.insert(words, 0, UNKNOWN_ID), np.insert(tags, 0, UNKNOWN_ID)
        counts = np.append(UNSEEN_COUNT, counts)
    membership = Membership(text.vocabulary, text.tag_set, words, tags, counts.astype(np.float32))
    return _class_bigram(membership, text.tags, smoothing, epsilon)


def default_order(smoothing: str) -> int:
    """Of a class n-gram."""
    return 2 if smoothing == "floor" else 3


def check_ngram_options(
    order: int, smoothing: str, cutoffs: Sequence[int], epsilon: float | None = None
) -> None:
    """Refuse what cannot be trained, before any text is read."""
    if smoothing not in SMOOTHINGS:
        raise InputError(f"the smoothing must be kn, katz or floor, not {smoothing!r}")
    check_order(order)
    if smoothing == "floor" and order != 2:
        raise InputError(f"floor smoothing is for bigrams: the order cannot be {order}")
    if epsilon is not None and smoothing != "floor":
        raise InputError("epsilon is for floor smoothing")
    if epsilon is not None and not 1e-30 <= epsilon < 1:
        raise InputError(f"epsilon must be a small probability above 0, not {epsilon}")
    check_options("kn", order, cutoffs, DEFAULT_PAD)


def _estimate(
    counts: Sequence[Counts],
    smoothing: str,
    epsilon: float | None,
    cutoffs: Sequence[int] = (),
    predicted: int | None = None,
) -> Trie:
    if smoothing == "floor":
        cutoff = cutoffs[0] if cutoffs else 0
        return floored_bigram(counts, epsilon, cutoff, predicted or len(counts[0].words))
    return estimate(counts, smoothing, cutoffs=cutoffs, predicted=predicted, warn=False)


def _class_bigram(
    membership: Membership, tokens: np.ndarray, smoothing: str, epsilon: float | None
) -> ClassBigramModel:
    count = len(membership.names)
    require_memory(2 * 4 * count**2, f"{count:,} classes")
    trie = _estimate(count_ngrams(tokens, count, 2), smoothing, epsilon)
    transitions = np.empty((count, count), np.float32)
    for first in range(count):
        transitions[first] = np.exp(trie.score(np.full(count, first), np.arange(count))[0])
    transitions[UNKNOWN_ID] = membership.classes_of_unknown_words().astype(np.float32) @ transitions
    return ClassBigramModel(membership, transitions)


def _fit_on_own_text(tokens: np.ndarray, size: int, cutoff: int) -> float:
    held = np.cumsum(tokens == START_ID, dtype=np.int32) % _HELD_OUT_EVERY == 0
    if not held.any():
        return DEFAULT_DISCOUNT
    rest, pairs = count_word_pairs(tokens[~held], size), count_word_pairs(tokens[held], size)
    return fit_discount(rest, pairs, size, cutoff)


def _check_tags_are_listed(text: TaggedText, classes: Mapping[str, str]) -> None:
    tags = text.tag_names
    unlisted = text.tag_set.ids(tag for tag in tags if tag not in classes)
    if len(unlisted):
        lack = f"the class map lacks {len(unlisted):,} of the text's {len(tags):,} tags"
        if np.isin(text.tags[text.tags >= FIRST], unlisted).mean() > 0.5:
            raise InputError(f"{lack}: was it made for other text?")
        log.warning("%s: each is a class of its own", lack)
