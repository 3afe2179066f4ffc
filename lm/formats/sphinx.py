"""CMU Sphinx's `.lm.bin`: a bit-packed trie, in which a word's children are its predecessors."""

import math

import numpy as np

from _lextree.errors import StrPath
from lexicon.vocabulary import Vocabulary
from lm.formats import packed
from lm.formats.packed import Cursor
from lm.ngram.backoff import BackoffModel
from lm.ngram.tables import Table
from lm.ngram.trie import LOG10_ZERO, MAX_ORDER

MAGIC = b"Trie Language Model"
_NATS = np.float32(math.log(1.0001))
_LOG_ZERO = LOG10_ZERO * math.log(10)
_INDEX_BITS = 16
_UNIGRAM = np.dtype([("log_prob", "<f4"), ("backoff", "<f4"), ("first_child", "<u4")])


def read_sphinx(path: StrPath, encoding: str | None = None) -> BackoffModel:
    """The model, which is converted on first use and mapped from the cache after that."""

    def convert() -> BackoffModel:
        with packed.reading("Sphinx", path):
            cursor = Cursor(packed.read_bytes(path), len(MAGIC))
            ngrams = _read_ngrams(cursor)
            text = cursor.take("u1", cursor.number("<u4")).tobytes()
            words = packed.decode_words(text, len(ngrams[0].words), encoding, path)
            return packed.join_tables(Vocabulary(words), words, ngrams)

    return packed.converted(path, encoding, [__file__], convert)


def _read_ngrams(cursor: Cursor) -> list[Table]:
    order = cursor.number("u1")
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"its order is {order}, not 1 to {MAX_ORDER}")
    counts = cursor.take("<u4", order).tolist()
    if order > 1:
        cursor.number("<i4")
    codebooks = [_natural(cursor.take("<f4", 1 << _INDEX_BITS)) for _ in range(2 * order - 3)]
    unigrams = cursor.take(_UNIGRAM, counts[0] + 1)
    ids = np.arange(counts[0], dtype=np.int32)[:, None]
    ngrams = [Table(ids, _natural(unigrams["log_prob"][:-1]), _natural(unigrams["backoff"][:-1]))]
    pointers = unigrams["first_child"]
    for length in range(2, order + 1):
        table, pointers = _read_order(
            cursor, counts, ngrams[-1].words, pointers, codebooks[2 * length - 4 :]
        )
        ngrams.append(table)
    return ngrams


def _read_order(
    cursor: Cursor,
    counts: list[int],
    suffixes: np.ndarray,
    pointers: np.ndarray,
    codebooks: list[np.ndarray],
) -> tuple[Table, np.ndarray]:
    """The n-grams that `pointers` gives to `suffixes`, and their own child pointers."""
    length = suffixes.shape[1] + 1
    is_top = length == len(counts)
    widths = [counts[0].bit_length(), _INDEX_BITS]
    if not is_top:
        widths += [_INDEX_BITS, counts[length].bit_length()]
    records = packed.Records(cursor, counts[length - 1], widths)
    # The header may claim more n-grams than there are, so the pointers decide.
    sizes, count = packed.child_counts(pointers, counts[length - 1]), int(pointers[-1])
    words = packed.prepended(records.field(0, count), suffixes, sizes)
    log_probs = codebooks[0][records.field(1 if is_top else 2, count)]
    if is_top:
        return Table(words, log_probs, np.zeros(count, np.float32)), pointers
    backoffs = codebooks[1][records.field(1, count)]
    return Table(words, log_probs, backoffs), records.field(3, count + 1)


def _natural(logs: np.ndarray) -> np.ndarray:
    if not (logs < np.inf).all():
        raise ValueError("a weight is not a number")
    nats = logs * _NATS
    nats[nats < _LOG_ZERO] = -np.inf
    return nats
