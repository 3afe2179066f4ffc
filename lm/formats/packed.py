"""What other toolkits' binary formats share: bytes, bit fields, word lists, and the cache."""

import math
import mmap
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from lzma import LZMAError
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import cached
from _lextree.errors import InputError, StrPath, examples, log
from lexicon.text_file import check_encoding
from lexicon.vocabulary import Vocabulary
from lm.ngram import bundles, levels, tables, trie
from lm.ngram.backoff import BackoffModel
from lm.ngram.tables import Table
from lm.text import spelling

_COMPRESSORS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "lzma", b"BZh": "bz2"}


def read_bytes(path: StrPath, size: int = -1) -> mmap.mmap | bytearray:
    """A file's first `size` bytes, or all of them: mapped, or else decompressed."""
    try:
        with Path(path).open("rb") as stream:
            head = stream.peek(8)
            for magic, module in _COMPRESSORS.items():
                if head.startswith(magic):
                    return bytearray(import_module(module).open(stream).read(size))
            if size >= 0:
                return bytearray(stream.read(size))
            return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    except (OSError, EOFError, LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None)
        raise InputError(cause or f"the file is damaged or cut off ({error})", path) from None


@contextmanager
def reading(toolkit: str, path: StrPath) -> Iterator[None]:
    """Name the file in any error, and report a value or an index that is out of range as damage."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, path) from None
    except (ValueError, IndexError) as error:
        cause = f"the {toolkit} language model is damaged or cut off: {error}"
        raise InputError(cause, path) from None


class Cursor:
    """Reads arrays one after another, without copying. Running out is a ValueError."""

    def __init__(self, data: mmap.mmap | bytearray, offset: int = 0) -> None:
        self.data, self.offset = data, offset

    def take(self, dtype: np.dtype | str, count: int) -> np.ndarray:
        start = self.offset
        self.offset += np.dtype(dtype).itemsize * count
        if not start <= self.offset <= len(self.data):
            raise ValueError("it is shorter than its header says")
        return np.frombuffer(self.data, dtype, count, start)

    def number(self, dtype: str) -> int:
        return int(self.take(dtype, 1)[0])


class Records:
    """Records of unsigned fields, packed end to end from the lowest bit up."""

    def __init__(self, cursor: Cursor, count: int, widths: Sequence[int]) -> None:
        # Both Sphinx and KenLM leave room for one more record, and for reading 8 bytes at once.
        self._bytes = cursor.take("u1", ((1 + count) * sum(widths) + 7) // 8 + 8)
        self._widths = widths

    def field(self, field: int, count: int) -> np.ndarray:
        """One field of the first `count` records. Every eighth record has the same alignment."""
        stride, width = sum(self._widths), self._widths[field]
        values = np.empty(count, np.uint32 if width <= 32 else np.int64)
        for record in range(min(8, count)):
            byte, shift = divmod(record * stride + sum(self._widths[:field]), 8)
            windows = np.ndarray(values[record::8].shape, "<i8", self._bytes, byte, (stride,))
            values[record::8] = windows >> shift & (1 << width) - 1
        return values


def from_log10(logs: np.ndarray) -> np.ndarray:
    """Weights in natural logs, as float32."""
    if not (logs < 1000).all():
        raise ValueError("a weight is not a number")
    nats = np.full(len(logs), -np.inf, np.float32)
    return np.multiply(logs, math.log(10), nats, where=logs > trie.LOG10_ZERO, dtype=np.float64)


def child_counts(pointers: np.ndarray, most: int) -> np.ndarray:
    """How many children each node has, from where each one's start. There are `most` at most."""
    sizes = np.diff(pointers.astype(np.int64))
    if pointers[0] or pointers[-1] > most or (sizes < 0).any():
        raise ValueError("its pointers are out of order")
    return sizes


def prepended(words: np.ndarray, suffixes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The n-grams of a reversed trie's next level: each suffix, after each of its `words`."""
    ngrams = np.empty((len(words), suffixes.shape[1] + 1), np.int32)
    ngrams[:, 0] = words
    for position, column in enumerate(suffixes.T, 1):
        ngrams[:, position] = np.repeat(column, sizes)
    return ngrams


def decode_words(text: bytes, count: int, encoding: str | None, path: StrPath) -> list[str]:
    """`count` words, each ended by a zero byte. `encoding` is for a list that is not UTF-8."""
    if text.count(0) != count or b"\n" in text:
        raise ValueError("its word list does not match its unigrams")
    try:
        words = text.decode().split("\0")[:-1]
    except UnicodeDecodeError:
        words = _decode_legacy(text.split(b"\0")[:-1], encoding, path)
    return [spelling.our_spelling(word) for word in words]


def _decode_legacy(words: list[bytes], encoding: str | None, path: StrPath) -> list[str]:
    escaped = [word.decode(errors="backslashreplace") for word in words]
    broken = [text for text, word in zip(escaped, words, strict=True) if text.encode() != word]
    if 10 * len(broken) < sum(not word.isascii() for word in words):
        # Models of text from the web have a few of these among their UTF-8.
        log.warning("%s: %d of its words are not UTF-8: %s", path, len(broken), examples(broken))
        return escaped
    name = check_encoding(encoding or "utf-8")
    try:
        return [word.decode(name) for word in words]
    except UnicodeError:
        advice = "name the model's encoding, as in --encoding latin-1"
        raise InputError(f"the word {broken[0]} is not {name.upper()}: {advice}", path) from None


def join_tables(vocabulary: Vocabulary, words: list[str], ngrams: list[Table]) -> BackoffModel:
    """The model of `ngrams`, whose ids are places in `words`. It empties the list."""
    ids = vocabulary.ids(words)
    for order in range(len(ngrams)):
        if ngrams[order].words.view(np.uint32).max(initial=0) >= len(ids):
            raise ValueError(f"a {order + 1}-gram has a word that is not in the vocabulary")
        ngrams[order].words[:] = ids[ngrams[order].words]
    return BackoffModel(vocabulary, tables.trie_from_tables(ngrams, len(vocabulary)))


def converted(
    path: StrPath, encoding: str | None, readers: Sequence[str], convert: Callable[[], BackoffModel]
) -> BackoffModel:
    """What `convert` makes of the file on first use, mapped from the cache after that.

    `readers` are the source files of the format's own code.
    """

    def build() -> Bundle:
        return convert().to_bundle()

    shared = (part.__file__ for part in (bundles, spelling, levels, tables, trie))
    files = [Path(str(name)) for name in (path, __file__, *readers, *shared)]
    arrays = cached("language-models", [*files, encoding or ""], build).arrays
    # We made this entry ourselves, so it needs no check.
    ngrams = trie.Trie(*(arrays[name] for name in trie.Trie._fields))
    return BackoffModel(bundles.unpack_vocabulary(arrays["vocabulary"]), ngrams)
