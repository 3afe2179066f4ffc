"""Training word n-gram models."""

from collections.abc import Iterable, Sequence

from _lextree.errors import InputError, StrPath, log
from lm.ngram.backoff import BackoffModel
from lm.ngram.counts import check_order, count_ngrams
from lm.ngram.estimators import DEFAULT_PAD, check_options, estimate
from lm.text.corpus import Text, read_corpus

_FIXED_ORDERS = {"uniform": 1, "word-pair": 2}


def train_model(
    text: Text,
    *,
    method: str = "kn",
    order: int | None = None,
    cutoffs: Sequence[int] | None = None,
    vocabulary: StrPath | Iterable[str] | None = None,
    max_words: int | None = None,
    pad: float = DEFAULT_PAD,
    normalize: bool = True,
    encoding: str | None = None,
    verbatim: bool = False,
) -> BackoffModel:
    """Train a word n-gram, by default a Kneser-Ney trigram.

    text: a file with a sentence a line, several files, or lists of words.
    method: "kn", "katz", "padded", "word-pair" or "uniform".
    cutoffs: one per order from bigrams up. N-grams seen that often or less are dropped.
    vocabulary, max_words: the words to know, or how many. Others count as `<unk>`.
    pad: what "padded" adds to every count.
    normalize: if false, "word-pair" and "uniform" give probability 1 to all that they allow.
    verbatim: take a file's tokens as they are, with their case and punctuation.
    """
    if method == "auto":
        raise InputError("the method auto gives a mixture: call train_mixture")
    if order is not None and order != _FIXED_ORDERS.get(method, order):
        log.warning("a %s model always has order %d", method, _FIXED_ORDERS[method])
    order = _FIXED_ORDERS.get(method, 3 if order is None else order)
    cutoffs = () if cutoffs is None else tuple(cutoffs)
    check_order(order)
    check_options(method, order, cutoffs, pad)
    tokens, words = read_corpus(
        text, vocabulary=vocabulary, max_words=max_words, encoding=encoding, verbatim=verbatim
    )
    counts = count_ngrams(tokens, len(words), order)
    del tokens
    return BackoffModel(
        words, estimate(counts, method, cutoffs=cutoffs, pad=pad, normalize=normalize)
    )
