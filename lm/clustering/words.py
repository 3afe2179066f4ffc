"""Clustering the words of a plain text: the options, their checks, and the choice of method."""

from collections.abc import Sequence

import numpy as np

from _lextree.errors import InputError
from lm.clustering.bigrams import FIRST, Bigrams, count_bigrams
from lm.clustering.bottom_up import (
    NEGLIGIBLE_LOSS,
    START_THRESHOLD,
    grow_tree,
    range_threshold,
    ratio_threshold,
)
from lm.clustering.exchange import DEFAULT_PASSES, exchange
from lm.clustering.limits import usable_class_count
from lm.clustering.moves import Exchange
from lm.clustering.one_sided import OneSidedExchange
from lm.clustering.two_sided import TwoSidedExchange
from lm.clustering.word_tree import WordTree
from lm.text.corpus import Corpus, Text, read_corpus

EXCHANGE_METHODS: dict[str, type[Exchange]] = {
    "two-sided": TwoSidedExchange,
    "one-sided": OneSidedExchange,
}
TREE_METHODS = ("brown", "reciprocal")
DEFAULT_CLASSES = 256
#: Up to this many words need no window.
SMALL_VOCABULARY = 2000
_LEAST_WINDOW = 100


def cluster_words(
    text: Text | Corpus,
    classes: int = DEFAULT_CLASSES,
    *,
    method: str = "two-sided",
    staged: bool = False,
    passes: int = DEFAULT_PASSES,
    seed: int = 0,
) -> dict[str, str]:
    """A class for each word, by exchange clustering for a `two-sided` or a `one-sided` model.

    `staged` finds an eighth as many classes first. Each stage makes at most `passes` passes.
    """
    _check_method(method, tuple(EXCHANGE_METHODS))
    _check_at_least(1, classes=classes, passes=passes)
    _check_at_least(0, seed=seed)
    words, bigrams = _read(text)
    count = usable_class_count(classes, len(words) - FIRST)
    found = np.arange(len(words))
    if count < len(words) - FIRST:
        kind = EXCHANGE_METHODS[method]
        found = exchange(kind, bigrams, count, staged=staged, passes=passes, seed=seed).classes
    return class_map_of(words, found)


def build_word_tree(
    text: Text | Corpus,
    classes: int = DEFAULT_CLASSES,
    *,
    method: str = "brown",
    window: int | None = None,
    min_count: int = 1,
    range_divisor: float | None = None,
    loss_ratio: float | None = None,
    start_threshold: float = START_THRESHOLD,
    negligible_loss: float = NEGLIGIBLE_LOSS,
) -> WordTree:
    """A tree over the words, by `brown` or `reciprocal` merging.

    Only `window` classes compete at a time. By default that is every word of a small vocabulary,
    and otherwise 100 or `classes`, the most that the tree is meant to be cut into. Words seen fewer
    than `min_count` times share one leaf. `range_divisor` and `loss_ratio` are the n and the tau of
    Damnati and Simonin's two thresholds for reciprocal neighbours. While the least loss is below
    `negligible_loss`, their T0, `start_threshold`, stands in for tau's. Both are in nats of the
    whole text's log likelihood.
    """
    _check_method(method, TREE_METHODS)
    _check_at_least(1, classes=classes, window=window, min_count=min_count)
    _check_at_least(1, range_divisor=range_divisor, loss_ratio=loss_ratio)
    _check_at_least(0, start_threshold=start_threshold, negligible_loss=negligible_loss)
    if not loss_ratio and (start_threshold, negligible_loss) != (START_THRESHOLD, NEGLIGIBLE_LOSS):
        raise InputError("a start threshold and a negligible loss need a loss ratio")
    thresholds = [range_threshold(range_divisor)] if range_divisor else []
    thresholds += (
        [ratio_threshold(loss_ratio, start_threshold, negligible_loss)] if loss_ratio else []
    )
    if len(thresholds) > (method == "reciprocal"):
        raise InputError("only the reciprocal method takes a threshold, and only one")
    words, bigrams = _read(text)
    if window is None:
        clustered = np.count_nonzero(bigrams.counts[FIRST:] >= min_count)
        window = SMALL_VOCABULARY if clustered <= SMALL_VOCABULARY else max(classes, _LEAST_WINDOW)
    return grow_tree(
        bigrams,
        words,
        window=window,
        reciprocal=method == "reciprocal",
        threshold=thresholds[0] if thresholds else None,
        min_count=min_count,
    )


def class_map_of(words: Sequence[str], classes: np.ndarray) -> dict[str, str]:
    """The classes of a vocabulary's ordinary words, by spelling. They are named from 0."""
    return dict(zip(words[FIRST:], map(str, (classes[FIRST:] - FIRST).tolist()), strict=True))


def as_corpus(text: Text | Corpus) -> Corpus:
    """`text`, read with the default options unless it has been read."""
    corpus = text if isinstance(text, Corpus) else read_corpus(text)
    if (
        not FIRST <= corpus.tokens.max(initial=0) < len(corpus.vocabulary)
        or corpus.tokens.min() < 0
    ):
        raise InputError("the text has no words of the vocabulary")
    return corpus


def _read(text: Text | Corpus) -> tuple[tuple[str, ...], Bigrams]:
    tokens, vocabulary = as_corpus(text)
    return vocabulary.words, count_bigrams(tokens, len(vocabulary))


def _check_method(method: str, methods: tuple[str, ...]) -> None:
    if method not in methods:
        raise InputError(f"the method must be {' or '.join(methods)}, not {method!r}")


def _check_at_least(least: int, **options: float | None) -> None:
    for name, value in options.items():
        if value is not None and not least <= value < np.inf:
            raise InputError(f"{name.replace('_', ' ')} must be at least {least}, not {value}")
