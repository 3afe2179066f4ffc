"""Aligning a hypothesis with its reference, word by word."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError

MAX_WORDS = 100_000  # in one utterance: ten hours of speech
_MAX_CELLS = 1 << 20  # larger problems are halved, so that memory stays linear

# What a pair saves, against deleting one word and inserting the other: a match two errors, and
# a substitution a hair under one, so that ties go to the most correct words.
_MATCH = 2 << 20
_SUBSTITUTION = (1 << 20) - 1


class WordPair(NamedTuple):
    """One step of an alignment. A deletion has no hypothesis, and an insertion no reference."""

    reference: str | None
    hypothesis: str | None

    @property
    def kind(self) -> str:
        """`C` for correct, or `S`, `D` or `I` for a substitution, deletion or insertion."""
        if self.reference == self.hypothesis:
            return "C"
        return "I" if self.reference is None else "D" if self.hypothesis is None else "S"


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[WordPair]:
    """An alignment with the fewest errors, and among those the most correct words."""
    if isinstance(reference, str) or isinstance(hypothesis, str):
        raise TypeError("align_words takes lists of words, not strings")
    if max(len(reference), len(hypothesis)) > MAX_WORDS:
        raise InputError(f"an utterance has more than {MAX_WORDS:,} words: score it in parts")
    if len(reference) > 1 and len(reference) * len(hypothesis) > _MAX_CELLS:
        return _align_halves(reference, hypothesis)

    savings = list(_saving_rows(reference, hypothesis))
    pairs, i, j = [], len(reference), len(hypothesis)
    while i or j:
        step = _MATCH if i and j and reference[i - 1] == hypothesis[j - 1] else _SUBSTITUTION
        if i and j and savings[i][j] == savings[i - 1][j - 1] + step:
            i, j = i - 1, j - 1
            pairs.append(WordPair(reference[i], hypothesis[j]))
        elif j and savings[i][j] == savings[i][j - 1]:
            j -= 1
            pairs.append(WordPair(None, hypothesis[j]))
        else:
            i -= 1
            pairs.append(WordPair(reference[i], None))
    return pairs[::-1]


def format_alignment(pairs: Sequence[WordPair], *, width: int = 100) -> str:
    """The reference above the hypothesis, with each error marked, in lines of `width`."""
    blocks = [["REF:", "HYP:", "    "]]
    for pair in pairs:
        size = max(len(word) for word in pair if word is not None)
        cells = (pair.reference or "*" * size, pair.hypothesis or "*" * size, pair.kind.strip("C"))
        if len(blocks[-1][0]) + 1 + size > width:
            blocks.append(["REF:", "HYP:", "    "])
        blocks[-1] = [f"{row} {cell:{size}}" for row, cell in zip(blocks[-1], cells, strict=True)]
    return "\n".join(row.rstrip() for block in blocks for row in block)


def _align_halves(reference: Sequence[str], hypothesis: Sequence[str]) -> list[WordPair]:
    """Hirschberg's method: find where the best path crosses the middle of the reference."""
    head, tail = reference[: len(reference) // 2], reference[len(reference) // 2 :]
    (forward,) = deque(_saving_rows(head, hypothesis), maxlen=1)
    (backward,) = deque(_saving_rows(tail[::-1], hypothesis[::-1]), maxlen=1)
    cut = int(np.argmax(forward + backward[::-1]))
    return align_words(head, hypothesis[:cut]) + align_words(tail, hypothesis[cut:])


def _saving_rows(reference: Sequence[str], hypothesis: Sequence[str]) -> Iterator[np.ndarray]:
    """For each prefix of the reference, the best saving with each prefix of the hypothesis."""
    places: dict[str, list[int]] = {}
    for place, word in enumerate(hypothesis):
        places.setdefault(word, []).append(place)
    yield (row := np.zeros(len(hypothesis) + 1, np.int64))
    for word in reference:
        paired = row[:-1] + _SUBSTITUTION
        paired[places.get(word, [])] += _MATCH - _SUBSTITUTION
        np.maximum(paired, row[1:], out=paired)
        row = np.zeros_like(row)
        np.maximum.accumulate(paired, out=row[1:])
        yield row
