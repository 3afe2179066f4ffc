"""The parts that models of several kinds store, and the checks on them as they come back.

A check raises ValueError, which the reader of the file reports as damage.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from _lextree.errors import InputError
from lexicon.vocabulary import Vocabulary
from lm.ngram.paging import in_pieces
from lm.ngram.trie import MAX_ORDER, Trie

_TRIE_TYPES = (np.int64, np.int32, np.float32, np.float32, np.int32, np.int32)


def pack_words(words: Iterable[str]) -> np.ndarray:
    """Words as UTF-8 bytes, one a line."""
    words = list(words)
    text = "\n".join(words)
    if text.count("\n") >= max(len(words), 1):
        raise InputError("a word with a line break in it cannot be stored")
    return np.frombuffer(text.encode(), np.uint8)


def unpack_words(packed: np.ndarray) -> list[str]:
    """The inverse of `pack_words`."""
    return packed.tobytes().decode().split("\n") if len(packed) else []


def unpack_vocabulary(packed: np.ndarray) -> Vocabulary:
    """A vocabulary that `pack_words` packed."""
    words = tuple(unpack_words(packed))
    vocabulary = Vocabulary(words)
    _require(vocabulary.words == words, "vocabulary")
    return vocabulary


def unpack_trie(arrays: Mapping[str, np.ndarray], size: int) -> Trie:
    """The trie over `size` ids whose `_asdict()` is among `arrays`, safe to hand to a kernel."""
    trie = Trie(*(arrays[name] for name in Trie._fields))
    for array, dtype in zip(trie, _TRIE_TYPES, strict=True):
        _require(array.dtype == dtype and array.ndim == 1, "array types")
    starts = trie.starts
    _require(1 <= trie.order <= MAX_ORDER and starts[0] == 0 and starts[1] == size, "orders")
    _require(len(trie.words) == len(trie.log_probs) == starts[-1], "n-gram counts")
    _require(len(trie.backoffs) == len(trie.first_child) - 1 == starts[-2], "history counts")
    _require(len(trie.suffixes) == (starts[-2] - starts[2] if trie.order > 3 else 0), "suffixes")
    _require(_ascends(starts) and _ascends(trie.first_child), "child pointers")
    _require((trie.first_child[starts[:-1]] == starts[1:]).all(), "child pointers")
    _require(_all_below(trie.words, size), "word ids")
    for order in range(3, trie.order):
        suffixes = trie.suffixes[starts[order - 1] - starts[2] : starts[order] - starts[2]]
        _require(_all_below(suffixes, starts[order - 1]), "suffixes")
    return trie


def _ascends(array: np.ndarray) -> bool:
    return all((piece[1:] >= piece[:-1]).all() for piece in in_pieces(array))


def _all_below(ids: np.ndarray, limit: int) -> bool:
    return all(piece.view(np.uint32).max() < limit for piece in in_pieces(ids))


def _require(condition: object, part: str) -> None:
    if not condition:
        raise ValueError(f"inconsistent {part}")
