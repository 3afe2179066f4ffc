"""CMU Sphinx's older `.DMP`: up to trigrams, with 16-bit ids and tables of distinct weights."""

import numpy as np

from _lextree.errors import StrPath
from lexicon.vocabulary import Vocabulary
from lm.formats import packed
from lm.formats.packed import Cursor, from_log10
from lm.ngram.backoff import BackoffModel
from lm.ngram.tables import Table

# A bigram's pointer to its trigrams counts from a base, which each 512 bigrams share.
_SEGMENT_BITS = 9
# Sphinx-3 has a version that gives another size of segment, and one with 32-bit ids.
_SEGMENTED, _WIDE = -2, -3


def read_dmp(path: StrPath, encoding: str | None = None) -> BackoffModel:
    """The model, which is converted on first use and mapped from the cache after that."""

    def convert() -> BackoffModel:
        with packed.reading("Sphinx", path):
            file = _File(Cursor(packed.read_bytes(path)))
            ngrams = file.ngrams(file.header())
            text = file.sized("u1").tobytes()
            words = packed.decode_words(text, len(ngrams[0].words), encoding, path)
            return packed.join_tables(Vocabulary(words), words, ngrams)

    return packed.converted(path, encoding, [__file__], convert)


class _File:
    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._byte_order = "<" if cursor.data[0] else ">"  # the file starts with a small length
        self._index, self._segment_bits = "u2", _SEGMENT_BITS

    def header(self) -> list[int]:
        """The counts of unigrams, bigrams and trigrams."""
        self.sized("u1")  # the magic
        self.sized("u1")  # the name of the ARPA file
        first = self._integer()
        if first <= 0:  # a version, then a time and lines that describe the format
            self._index = "u4" if first == _WIDE else "u2"
            self._integer()
            while len(self.sized("u1")):
                pass
            if first == _SEGMENTED:
                self._segment_bits = self._integer()
            first = self._integer()
        return [first, self._integer(), self._integer()]

    def ngrams(self, counts: list[int]) -> list[Table]:
        if min(counts) < 0:
            raise ValueError("a count is negative")
        # Unigrams and bigrams have one more record, which ends the children of the last.
        unigrams = self._records(counts[0] + 1, id="i4", log_prob="f4", backoff="f4", child="i4")
        words = np.arange(counts[0], dtype=np.int32)[:, None]
        weights = (from_log10(unigrams[name][:-1]) for name in ("log_prob", "backoff"))
        tables = [Table(words, *weights)]
        if not counts[1]:
            return tables

        index = self._index
        bigrams = self._records(
            counts[1] + 1, word=index, log_prob=index, backoff=index, child=index
        )
        trigrams = self._records(counts[2], word=index, log_prob=index)
        words = _appended(words, unigrams["child"], bigrams["word"][:-1])
        log_probs = self._weights(bigrams["log_prob"][:-1])
        if not counts[2]:
            return [*tables, Table(words, log_probs, np.zeros_like(log_probs))]

        tables.append(Table(words, log_probs, self._weights(bigrams["backoff"][:-1])))
        log_probs = self._weights(trigrams["log_prob"])
        bases = self.sized("i4")[np.arange(len(bigrams)) >> self._segment_bits]
        words = _appended(words, bases + bigrams["child"], trigrams["word"])
        return [*tables, Table(words, log_probs, np.zeros_like(log_probs))]

    def sized(self, dtype: str) -> np.ndarray:
        """An array that follows its length."""
        return self._cursor.take(self._byte_order + dtype, self._integer())

    def _integer(self) -> int:
        return self._cursor.number(self._byte_order + "i4")

    def _records(self, count: int, **fields: str) -> np.ndarray:
        layout = [(name, self._byte_order + dtype) for name, dtype in fields.items()]
        return self._cursor.take(np.dtype(layout), count)

    def _weights(self, indices: np.ndarray) -> np.ndarray:
        return from_log10(self.sized("f4"))[indices]


def _appended(prefixes: np.ndarray, pointers: np.ndarray, words: np.ndarray) -> np.ndarray:
    """Each prefix, before each of the words that `pointers` gives to it."""
    sizes = packed.child_counts(pointers, len(words))
    if pointers[-1] != len(words):
        raise ValueError("its pointers leave n-grams out")
    return np.column_stack([np.repeat(prefixes, sizes, axis=0), words.astype(np.int32)])
