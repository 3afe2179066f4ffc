"""Aligning a hypothesis with its reference, word by word."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from decoder.wer.network import Corridor, Network, cheapest_path
from lexicon.transcripts.alternatives import Item, OptionalWord

MAX_WORDS = 500_000  # in one utterance: fifty hours of speech
#: A larger table of costs is cut down to a corridor of about this many cells.
_MAX_CELLS = 1 << 24
_LEAST_REACH = 16
_MOST_CELLS = 1 << 28


class WordPair(NamedTuple):
    """One step of an alignment. A deletion has no hypothesis, and an insertion no reference.

    An optional word that the other side leaves out is correct, and is paired with "".
    """

    reference: str | None
    hypothesis: str | None

    @property
    def kind(self) -> str:
        """`C` for correct, or `S`, `D` or `I` for a substitution, deletion or insertion."""
        if self.reference == self.hypothesis or "" in self:
            return "C"
        return "I" if self.reference is None else "D" if self.hypothesis is None else "S"


def align_words(reference: Sequence[Item], hypothesis: Sequence[Item]) -> list[WordPair]:
    """An alignment with the fewest errors, and among those the most correct words."""
    if isinstance(reference, str) or isinstance(hypothesis, str):
        raise TypeError("align_words takes lists of words, not strings")
    if max(len(reference), len(hypothesis)) > MAX_WORDS:
        raise InputError(f"an utterance has more than {MAX_WORDS:,} words: score it in parts")
    numbers: dict[str, int] = {}
    truth, heard = Network(reference, numbers), Network(hypothesis, numbers)
    path = cheapest_path(truth.arcs, heard.arcs, _corridor(truth, heard))
    pairs, last_i, last_j = [], 0, 0
    for i, j in path[::-1].tolist():
        said = truth.labels[i] if i != last_i else None
        written = heard.labels[j] if j != last_j else None
        if said is not None or written is not None:
            pairs.append(WordPair(_word(said, written), _word(written, said)))
        last_i, last_j = i, j
    return pairs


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


def _word(label: str | OptionalWord | None, partner: str | OptionalWord | None) -> str | None:
    if label is None and isinstance(partner, OptionalWord):
        return ""
    return label.word if isinstance(label, OptionalWord) else label


def _corridor(truth: Network, heard: Network) -> Corridor:
    """The whole table, or the cells around an alignment that has the fewest errors."""
    rows, columns = len(truth.labels), len(heard.labels)
    if rows * columns <= _MAX_CELLS:
        low, high = np.zeros(rows, np.int64), np.full(rows, columns, np.int64)
    else:
        down, across = _guide(truth, heard)
        reach = max(_MAX_CELLS // (2 * (rows + columns)), _LEAST_REACH)
        reach += int(max(np.diff(down).max(), np.diff(across).max()))  # the longest alternatives
        before = np.searchsorted(down, np.arange(rows) - reach, "left") - 1
        after = np.searchsorted(down, np.arange(rows) + reach, "right")
        low = np.maximum(across.take(before, mode="clip") - reach, 0)
        high = np.minimum(across.take(after, mode="clip") + reach + 1, columns)
    if (high - low).sum() > _MOST_CELLS:
        raise InputError("an utterance's alternatives are too long: score it in parts")
    return Corridor(low, high, np.concatenate([[0], np.cumsum(high - low)]))


def _guide(truth: Network, heard: Network) -> tuple[np.ndarray, np.ndarray]:
    """The arcs that a bit-parallel alignment of the first readings passes, on each side."""
    from rapidfuzz.distance import Levenshtein

    words = [network.arcs.words[network.spine].tolist() for network in (truth, heard)]
    steps = [(0, 0)]
    for block in Levenshtein.opcodes(*words, score_hint=64):
        step = (int(block.tag != "insert"), int(block.tag != "delete"))
        steps += [step] * max(block.src_end - block.src_start, block.dest_end - block.dest_start)
    places = np.cumsum([*steps, (1, 1)], axis=0).T
    down, across = (
        np.array([0, *network.spine, len(network.labels) - 1])[place]
        for network, place in zip((truth, heard), places, strict=True)
    )
    return down, across
