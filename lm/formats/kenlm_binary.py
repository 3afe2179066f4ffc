"""KenLM's binary files: their header and words, and the layout of the probing kinds.

header      a magic line, test values, the order, the kind, and the count of each order
word index  hashes of the words, for which we have no use
n-grams     hash tables, or a trie
words       in the order of their ids, each ended by a zero byte
"""

import struct
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath
from lexicon.vocabulary import START_ID, UNKNOWN, Vocabulary
from lm.formats import kenlm_trie, packed
from lm.formats.packed import Cursor, from_log10
from lm.ngram.backoff import BackoffModel
from lm.ngram.hashed import TABLE, HashedNgrams
from lm.ngram.probing import ProbingModel
from lm.ngram.trie import MAX_NGRAMS, MAX_ORDER

_FIRST_LINE = b"mmap lm http://kheafield.com/code "
_VERSION = b"format version 5"
# These show the byte order and the padding of the machine that wrote the file.
_TEST_VALUES = struct.pack("<3f3IQ", 0, 1, -0.5, 1, 2**32 - 1, 0, 1)
_MAGIC_BYTES = 56
_PARAMETERS = struct.Struct("<B3xfI?3xI")
_PROBING, _REST_PROBING, _TRIE, _QUANTISED, _COMPRESSED, _QUANTISED_AND_COMPRESSED = range(6)
_WORD_ENTRY_BYTES = 12


class _Header(NamedTuple):
    kind: int
    counts: list[int]
    multiplier: float  # a hash table's buckets for each entry

    def buckets(self, order: int) -> int:
        count = self.counts[order - 1]
        return max(count + 1, int(np.float32(self.multiplier) * np.float32(count)))


def read_kenlm(path: StrPath, encoding: str | None = None) -> BackoffModel | ProbingModel:
    """A probing file is used where it lies. A trie is converted once, and kept in the cache."""

    def convert() -> BackoffModel:
        with packed.reading("KenLM", path):
            size = cursor.number("<u8") + 1  # `<unk>` has no hash
            cursor.take("<u8", header.counts[0])
            layout = kenlm_trie.read_layout(
                cursor,
                header.counts,
                is_quantised=header.kind in (_QUANTISED, _QUANTISED_AND_COMPRESSED),
                is_compressed=header.kind in (_COMPRESSED, _QUANTISED_AND_COMPRESSED),
            )
            words = _read_words(cursor, size, encoding, path)
            ngrams = kenlm_trie.read_ngrams(layout, size)
            return packed.join_tables(_likeliest_first(words, ngrams[0].log_probs), words, ngrams)

    with packed.reading("KenLM", path):
        cursor = Cursor(packed.read_bytes(path))
        header = _read_header(cursor)
        if header.kind < _TRIE:
            return _read_probing(cursor, header, encoding, path)
    return packed.converted(path, encoding, [__file__, kenlm_trie.__file__], convert)


def _read_header(cursor: Cursor) -> _Header:
    line = cursor.take("u1", _MAGIC_BYTES).tobytes().split(b"\n")[0].removeprefix(_FIRST_LINE)
    if line.startswith(b"incomplete"):
        raise InputError("KenLM did not finish building this file: run build_binary again")
    if line != _VERSION:
        found = line.decode(errors="replace")[:30]
        raise InputError(f"lextree reads KenLM's {_VERSION.decode()}, and this has {found!r}")
    if cursor.take("u1", len(_TEST_VALUES)).tobytes() != _TEST_VALUES:
        raise InputError("this KenLM file is for big-endian or old 32-bit machines, or is damaged")
    fields = _PARAMETERS.unpack(cursor.take("u1", _PARAMETERS.size).tobytes())
    order, multiplier, kind, has_words, layout_version = fields
    if kind > _QUANTISED_AND_COMPRESSED or layout_version != (kind >= _TRIE):
        raise InputError(f"KenLM's model type {kind}, version {layout_version}, is not known")
    if not has_words:
        raise InputError("this KenLM file holds no words: build it again without build_binary's -v")
    if not 2 <= order <= MAX_ORDER:
        raise InputError(f"the KenLM model's order is {order}, and lextree reads 2 to {MAX_ORDER}")
    counts = cursor.take("<u8", order).tolist()
    cursor.offset += -cursor.offset % 8
    if sum(counts) > 8 * len(cursor.data):
        raise ValueError("it is shorter than its header says")
    if kind < _TRIE and not 1 <= multiplier < 1e6:
        raise ValueError(f"its hash tables have {multiplier} buckets an entry")
    if kind >= _TRIE and sum(counts) > MAX_NGRAMS:
        raise InputError(f"{sum(counts):,} n-grams are more than the limit of {MAX_NGRAMS:,}")
    return _Header(kind, counts, multiplier)


def _read_words(cursor: Cursor, size: int, encoding: str | None, path: StrPath) -> list[str]:
    words = packed.decode_words(bytes(cursor.data[cursor.offset :]), size, encoding, path)
    if words[:1] != [UNKNOWN]:
        raise ValueError("its words are not where its header says")
    return words


def _likeliest_first(words: list[str], log_probs: np.ndarray) -> Vocabulary:
    return Vocabulary(words[index] for index in np.argsort(-log_probs, kind="stable").tolist())


def _read_probing(
    cursor: Cursor, header: _Header, encoding: str | None, path: StrPath
) -> ProbingModel:
    version, size = cursor.take("<u4", 2).tolist()
    if version or size > header.counts[0] + 1:
        raise ValueError("its word index does not match its header")
    cursor.take("u1", _WORD_ENTRY_BYTES * header.buckets(1))
    # A rest cost is a third weight. It scores fragments of sentences, which we never do.
    weights = 3 if header.kind == _REST_PROBING else 2
    unigrams = cursor.take("<f4", weights * (header.counts[0] + 1)).reshape(-1, weights)[:size]
    tables, first_state = np.zeros(len(header.counts) - 1, TABLE), 0
    for order in range(2, len(header.counts) + 1):
        buckets, stride = header.buckets(order), 2 + (weights if order < len(header.counts) else 1)
        tables[order - 2] = cursor.offset // 4, stride, buckets, first_state
        cursor.take("<u4", stride * buckets)
        first_state += buckets
    cells = np.frombuffer(cursor.data, np.uint32, cursor.offset // 4)
    words = _read_words(cursor, size, encoding, path)

    log_probs = from_log10(-np.abs(unigrams[:, 0]))  # the sign is a flag
    vocabulary = _likeliest_first(words, log_probs)
    # A special word that the file lacks gets an id that no n-gram has.
    file_ids = np.full(len(vocabulary), size, np.int32)
    file_ids[vocabulary.ids(words)[::-1]] = np.arange(size)[::-1]
    log_probs = np.append(log_probs, np.float32(-np.inf))[file_ids]
    log_probs[START_ID] = -np.inf
    backoffs = np.append(from_log10(unigrams[:, 1]), np.float32(-0.0))[file_ids]
    ngrams = HashedNgrams.of(cells, tables, file_ids, log_probs, backoffs)
    return ProbingModel(vocabulary, ngrams, (len(vocabulary), *header.counts[1:]))
