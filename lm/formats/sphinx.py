"""CMU Sphinx's `.lm.bin`: a bit-packed trie, in which a word's children are its predecessors."""

import math
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import cached
from _lextree.errors import InputError, StrPath
from lexicon.vocabulary import Vocabulary
from lm.ngram import bundles, levels, tables, trie
from lm.ngram.backoff import BackoffModel
from lm.ngram.tables import Table
from lm.text import spelling

MAGIC = b"Trie Language Model"
_NATS = np.float32(math.log(1.0001))
_LOG_ZERO = -98.99 * math.log(10)
_INDEX_BITS = 16
_UNIGRAM = np.dtype([("log_prob", "<f4"), ("backoff", "<f4"), ("first_child", "<u4")])


def read_sphinx(path: StrPath) -> BackoffModel:
    """The model, which is converted on first use and mapped from the cache after that."""
    sources = [__file__, *(part.__file__ for part in (bundles, spelling, levels, tables, trie))]
    ingredients = [Path(str(name)) for name in (path, *sources)]
    arrays = cached("language-models", ingredients, lambda: _convert(path)).arrays
    # We made this entry ourselves, and checking it would pull all of its pages into memory.
    ngrams = trie.Trie(*(arrays[name] for name in trie.Trie._fields))
    return BackoffModel(bundles.unpack_vocabulary(arrays["vocabulary"]), ngrams)


def _convert(path: StrPath) -> Bundle:
    try:
        words, ngrams = _parse(_Cursor(Path(path).read_bytes()))
    except ValueError as error:
        raise InputError(f"the Sphinx language model is damaged: {error}", path) from None
    words = [spelling.our_spelling(word) for word in words]
    vocabulary = Vocabulary(words)
    ids = vocabulary.ids(words)
    for order in range(len(ngrams)):
        ngrams[order].words[:] = ids[ngrams[order].words]
    return BackoffModel(vocabulary, tables.trie_from_tables(ngrams, len(vocabulary))).to_bundle()


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._offset = data, len(MAGIC)

    def take(self, dtype: np.dtype | str, count: int) -> np.ndarray:
        start = self._offset
        self._offset += np.dtype(dtype).itemsize * count
        if self._offset > len(self._data):
            raise ValueError("it is shorter than its header says")
        return np.frombuffer(self._data, dtype, count, start)

    def number(self, dtype: str) -> int:
        return int(self.take(dtype, 1)[0])


def _parse(cursor: _Cursor) -> tuple[list[str], list[Table]]:
    order = cursor.number("u1")
    if not 1 <= order <= trie.MAX_ORDER:
        raise ValueError(f"its order is {order}, not 1 to {trie.MAX_ORDER}")
    counts = cursor.take("<u4", order).tolist()
    if order > 1:
        cursor.number("<i4")
    codebooks = [_natural(cursor.take("<f4", 1 << _INDEX_BITS)) for _ in range(2 * order - 3)]
    unigrams = cursor.take(_UNIGRAM, counts[0] + 1)
    ids = np.arange(counts[0], dtype=np.int32)[:, None]
    ngrams = [Table(ids, _natural(unigrams["log_prob"][:-1]), _natural(unigrams["backoff"][:-1]))]
    pointers = unigrams["first_child"].astype(np.int64)
    for length in range(2, order + 1):
        table, pointers = _parse_order(
            cursor, counts, ngrams[-1].words, pointers, codebooks[2 * length - 4 :]
        )
        ngrams.append(table)
    text = cursor.take("u1", cursor.number("<u4")).tobytes().decode()
    words = text.split("\0")[:-1]
    if len(words) != counts[0] or "\n" in text:
        raise ValueError("its word list does not match its unigrams")
    return words, ngrams


def _parse_order(
    cursor: _Cursor,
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
    packed = cursor.take("u1", ((1 + counts[length - 1]) * sum(widths) + 7) // 8 + 8)
    # The header may claim more n-grams than there are, so the pointers decide.
    count, sizes = int(pointers[-1]), np.diff(pointers)
    if pointers[0] or count > counts[length - 1] or (sizes < 0).any():
        raise ValueError(f"the pointers to its {length}-grams are out of order")
    words = np.empty((count, length), np.int32)
    words[:, 0] = _bit_field(packed, widths, 0, count)
    words[:, 1:] = np.repeat(suffixes, sizes, axis=0)
    if words.max(initial=-1) >= counts[0]:
        raise ValueError(f"a {length}-gram has a word that is not in the vocabulary")
    log_probs = codebooks[0][_bit_field(packed, widths, 1 if is_top else 2, count)]
    if is_top:
        return Table(words, log_probs, np.zeros(count, np.float32)), pointers
    backoffs = codebooks[1][_bit_field(packed, widths, 1, count)]
    return Table(words, log_probs, backoffs), _bit_field(packed, widths, 3, count + 1)


def _bit_field(packed: np.ndarray, widths: list[int], field: int, count: int) -> np.ndarray:
    """One field of the first `count` records. Every eighth record has the same alignment."""
    values = np.empty(count, np.int64)
    stride = sum(widths)
    for record in range(min(8, count)):
        byte, shift = divmod(record * stride + sum(widths[:field]), 8)
        windows = np.ndarray(values[record::8].shape, "<i8", packed, byte, (stride,))
        values[record::8] = windows >> shift & (1 << widths[field]) - 1
    return values


def _natural(logs: np.ndarray) -> np.ndarray:
    if not (logs < np.inf).all():
        raise ValueError("a weight is not a number")
    nats = logs * _NATS
    nats[nats < _LOG_ZERO] = -np.inf
    return nats
