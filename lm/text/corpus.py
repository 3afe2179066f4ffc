"""Text as arrays of word ids."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath
from _lextree.progress import progress
from lexicon.text import read_normalized_chunks, read_sentences
from lexicon.vocabulary import END_ID, SPECIAL_WORDS, START_ID, UNKNOWN_ID, Vocabulary
from lm.text.fields import WordIndex, split_fields
from lm.text.spelling import our_spelling

MAX_TOKENS = 2**31 - 1

#: A file, several files, or sentences that are already lists of words.
Text = StrPath | Iterable[StrPath | Sequence[str]]


class Corpus(NamedTuple):
    """Sentences end to end, each between `<s>` and `</s>`."""

    tokens: np.ndarray  # int32
    vocabulary: Vocabulary


def read_corpus(
    text: Text,
    *,
    vocabulary: StrPath | Iterable[str] | None = None,
    max_words: int | None = None,
    encoding: str | None = None,
    verbatim: bool = False,
) -> Corpus:
    """Read all of `text`. Words are numbered from the most frequent down.

    `vocabulary` is a file or a collection of words, and `max_words` keeps only the most frequent
    ones. Any other word becomes `<unk>`.
    """
    if max_words is not None and max_words < 1:
        raise InputError(f"the vocabulary must hold at least 1 word, not {max_words}")
    if isinstance(vocabulary, str | os.PathLike):
        vocabulary = _read_vocabulary(vocabulary, encoding, verbatim)
    ids = {word: index for index, word in enumerate(Vocabulary(vocabulary or ()))}

    def resolve(word: str) -> int:
        word = our_spelling(word)
        return ids.setdefault(word, len(ids)) if vocabulary is None else ids.get(word, UNKNOWN_ID)

    blocks = list(token_blocks(text, resolve, encoding=encoding, verbatim=verbatim))
    if sum(map(len, blocks)) > MAX_TOKENS:
        raise InputError(f"the text is longer than the limit of {MAX_TOKENS:,} tokens")
    counts = np.zeros(len(ids), np.int64)
    for block in blocks:
        np.add.at(counts, block, 1)
    specials = len(SPECIAL_WORDS)
    kept = specials + np.argsort(-counts[specials:], kind="stable")[:max_words]
    renumbered = np.full(len(ids), UNKNOWN_ID, np.int32)
    renumbered[np.append(np.arange(specials), kept)] = np.arange(specials + len(kept))
    for block in blocks:
        block[:] = renumbered[block]
    words = list(ids)
    return Corpus(np.concatenate(blocks), Vocabulary(words[index] for index in kept.tolist()))


def token_blocks(
    text: Text, resolve: Callable[[str], int], *, encoding: str | None, verbatim: bool
) -> Iterator[np.ndarray]:
    """Blocks of whole sentences, laid out as in a Corpus. Text without a word is refused."""
    parts = [text] if isinstance(text, str | os.PathLike) else text
    index, is_empty = WordIndex(resolve), True
    with progress("reading", unit=" words") as advance:
        for block in _text_blocks(parts, encoding, verbatim):
            fields = split_fields(block)
            tokens = _mark_sentences(index.ids(fields), fields.line_starts)
            advance(len(fields.hashes))
            if len(tokens):
                is_empty = False
                yield tokens
    if is_empty:
        names = [os.fspath(part) for part in parts if isinstance(part, str | os.PathLike)]
        raise InputError("the text has no words", ", ".join(names) or None)


def _text_blocks(
    parts: Iterable[StrPath | Sequence[str]], encoding: str | None, verbatim: bool
) -> Iterator[bytes]:
    lines: list[str] = []
    for part in parts:
        is_file = isinstance(part, str | os.PathLike)
        if lines and (is_file or len(lines) == 50_000):
            yield "\n".join(lines).encode()
            lines = []
        if isinstance(part, str | os.PathLike):
            yield from read_normalized_chunks(part, encoding=encoding, verbatim=verbatim)
        else:
            lines.append(" ".join(part))
    yield "\n".join(lines).encode()


def _mark_sentences(ids: np.ndarray, line_starts: np.ndarray) -> np.ndarray:
    """Put `<s>` and `</s>` around each line that has words, in place of any marks it had."""
    is_word = (ids != START_ID) & (ids != END_ID)
    if not is_word.all():
        ids, line_starts = ids[is_word], np.append(0, np.cumsum(is_word))[line_starts]
    breaks = np.unique(line_starts)
    marks = np.tile(np.array([END_ID, START_ID], np.int32), len(breaks))
    return np.insert(ids, np.repeat(breaks, 2), marks)[1:-1]


def _read_vocabulary(path: StrPath, encoding: str | None, verbatim: bool) -> list[str]:
    lines = read_sentences(path, encoding=encoding, verbatim=verbatim)
    if not (words := [word for line in lines for word in line]):
        raise InputError("the vocabulary has no words", path)
    return words
