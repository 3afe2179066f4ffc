"""Writing ARPA files."""

import gzip
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath
from _lextree.files import atomic_write
from _lextree.kernels import lean_kernel
from _lextree.progress import progress
from lm.formats.decimals import LONGEST_NUMBER, put_log10
from lm.ngram.backoff import BackoffModel
from lm.ngram.levels import level_of, spell

_TAB, _NEWLINE, _SPACE = b"\t\n "
_LINES_AT_ONCE = 1 << 16


class _Spellings(NamedTuple):
    text: np.ndarray  # uint8
    starts: np.ndarray  # of each word, and then the end


def write_arpa(model: BackoffModel, path: StrPath, *, compress: bool) -> None:
    """Write atomically, with enough digits that reading the file changes no score."""
    encoded = [word.encode() for word in model.vocabulary]
    for word in encoded:
        if word.split() != [word] or 0 in word:
            raise InputError(f"ARPA has no way to write the word {word.decode()!r}", path)
    spellings = _Spellings(
        np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)])
    )
    with atomic_write(path) as stream:
        if compress:
            with gzip.GzipFile("", "wb", compresslevel=3, fileobj=stream, mtime=0) as packer:
                packer.writelines(_pieces(model, spellings))
        else:
            stream.writelines(_pieces(model, spellings))


def _pieces(model: BackoffModel, spellings: _Spellings) -> Iterator[bytes]:
    # KenLM loads no model of order 1, but it takes an empty section of bigrams.
    counts = model.ngram_counts if model.order > 1 else (*model.ngram_counts, 0)
    yield b"\\data\\\n" + b"".join(b"ngram %d=%d\n" % pair for pair in enumerate(counts, 1))
    levels = [level_of(model.trie, order) for order in range(1, model.order + 1)]
    lengths = np.diff(spellings.starts)
    with progress("writing", sum(counts), " n-grams") as advance:
        for order, count in enumerate(counts, 1):
            yield b"\n\\%d-grams:\n" % order
            for start in range(0, count, _LINES_AT_ONCE):
                level, end = levels[order - 1], min(start + _LINES_AT_ONCE, count)
                ngrams = spell(levels[:order], np.arange(start, end))
                room = lengths[ngrams].sum() + ngrams.size + 2 * LONGEST_NUMBER * len(ngrams)
                text = np.empty(room, np.uint8)
                weights = level.log_probs[start:end], level.backoffs[start:end]
                yield text[: _put_lines(text, spellings, ngrams, *weights)].tobytes()
                advance(end - start)
    yield b"\n\\end\\\n"


@lean_kernel
def _put_lines(
    text: np.ndarray,
    spellings: _Spellings,
    ngrams: np.ndarray,
    log_probs: np.ndarray,
    backoffs: np.ndarray,
) -> int:
    position = 0
    for line in range(len(ngrams)):
        position = put_log10(text, position, log_probs[line])
        for column in range(ngrams.shape[1]):
            text[position] = _SPACE if column else _TAB
            position += 1
            word = ngrams[line, column]
            for letter in range(spellings.starts[word], spellings.starts[word + 1]):
                text[position] = spellings.text[letter]
                position += 1
        if len(backoffs) and backoffs[line] != 0:
            text[position] = _TAB
            position = put_log10(text, position + 1, backoffs[line])
        text[position] = _NEWLINE
        position += 1
    return position
