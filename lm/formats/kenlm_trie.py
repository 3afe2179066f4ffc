"""The n-grams of a KenLM trie file. As in Sphinx's, a word's children are its predecessors.

Heafield, "KenLM: Faster and Smaller Language Model Queries", describes the structure.
"""

from typing import NamedTuple

import numpy as np

from lm.formats.packed import Cursor, Records, child_counts, from_log10, prepended
from lm.ngram.tables import Table

_UNIGRAM = np.dtype([("log_prob", "<f4"), ("backoff", "<f4"), ("first_child", "<u8")])
_QUANTISER_VERSION, _MOST_QUANTISED_BITS = 2, 25
_SIGN = np.uint32(1 << 31)
_WORD, _POINTER = 0, 3


class _Weight(NamedTuple):
    """How one weight is stored: as an index into a codebook, or else as a float's low bits."""

    field: int
    bits: int
    codebook: np.ndarray | None = None

    def read(self, records: Records, count: int) -> np.ndarray:
        stored = records.field(self.field, count)
        if self.codebook is not None:
            return self.codebook[stored]
        if self.bits < 32:  # a log probability needs no sign
            stored |= _SIGN
        return from_log10(stored.view(np.float32))


class _Order(NamedTuple):
    size: int
    records: Records
    log_prob: _Weight
    backoff: _Weight | None
    pointer_bits: int
    #: For each value of the bits that a pointer leaves out, the first record that has it.
    high_starts: np.ndarray


class Layout(NamedTuple):
    """Where everything is, with nothing unpacked yet."""

    unigrams: np.ndarray
    orders: list[_Order]  # from bigrams up


def read_layout(
    cursor: Cursor, counts: list[int], *, is_quantised: bool, is_compressed: bool
) -> Layout:
    """Pass over the trie, which starts at the cursor."""
    middles = len(counts) - 2
    if is_quantised:
        weights = _read_codebooks(cursor, middles)
    else:
        weights = [(_Weight(1, 31), _Weight(2, 32))] * middles + [(_Weight(1, 31), None)]
    unigrams, orders = cursor.take(_UNIGRAM, counts[0] + 2), []
    for order, (log_prob, backoff) in enumerate(weights, 2):
        count, widths = counts[order - 1], [counts[0].bit_length(), log_prob.bits]
        pointer_bits, high_starts = 0, np.zeros(1, np.uint64)
        if backoff:
            pointer_bits = counts[order].bit_length()
            if is_compressed:
                pointer_bits, high_starts = _read_high_bits(cursor, count + 1, counts[order])
            widths.insert(backoff.field, backoff.bits)
            widths.append(pointer_bits)
        records = Records(cursor, count, widths)
        orders.append(_Order(count, records, log_prob, backoff, pointer_bits, high_starts))
    return Layout(unigrams, orders)


def read_ngrams(layout: Layout, size: int) -> list[Table]:
    """Every n-gram, over `size` words."""
    if size >= len(layout.unigrams):
        raise ValueError("it has more words than unigrams")
    unigrams, pointers = layout.unigrams[:size], layout.unigrams["first_child"][: size + 1]
    words = np.arange(size, dtype=np.int32)[:, None]
    tables = [Table(words, from_log10(unigrams["log_prob"]), from_log10(unigrams["backoff"]))]
    for count, records, log_prob, backoff, pointer_bits, high_starts in layout.orders:
        if pointers[-1] != count:
            raise ValueError("its pointers do not match its counts")
        words = prepended(records.field(_WORD, count), words, child_counts(pointers, count))
        backoffs = backoff.read(records, count) if backoff else np.zeros(count, np.float32)
        tables.append(Table(words, log_prob.read(records, count), backoffs))
        if backoff:
            high = np.searchsorted(high_starts, np.arange(count + 1, dtype=np.uint64), "right") - 1
            pointers = high << pointer_bits | records.field(_POINTER, count + 1)
    return tables


def _read_codebooks(cursor: Cursor, middles: int) -> list[tuple[_Weight, _Weight | None]]:
    version, prob_bits, backoff_bits = cursor.take("u1", 8)[:3].tolist()
    if version != _QUANTISER_VERSION or max(prob_bits, backoff_bits) > _MOST_QUANTISED_BITS:
        raise ValueError(f"it is quantised in version {version}, to {prob_bits} bits")

    def weight(field: int, bits: int) -> _Weight:
        return _Weight(field, bits, from_log10(cursor.take("<f4", 1 << bits)))

    # Here a record has its backoff weight first, though the codebooks come the other way round.
    middle = [(weight(2, prob_bits), weight(1, backoff_bits)) for _ in range(middles)]
    return [*middle, (weight(1, prob_bits), None)]


def _read_high_bits(cursor: Cursor, pointers: int, largest: int) -> tuple[int, np.ndarray]:
    """How many bits of a pointer stay in its record, and the table that gives the rest.

    The file has only an upper limit. The number is the one that makes the file smallest.
    """
    start = cursor.offset
    version, limit = cursor.take("u1", 2).tolist()
    if version:
        raise ValueError(f"its pointers are compressed in version {version}")
    bits = largest.bit_length()
    moved = min(
        range(min(bits, limit) + 1), key=lambda n: 64 * (largest >> bits - n) - pointers * n
    )
    entries = (largest >> bits - moved) + 1
    # The table is aligned, within room for any alignment, and follows a header of 8 bytes.
    cursor.offset = start + -start % 8 + 8
    high_starts = cursor.take("<u8", entries)
    cursor.offset = start + 7 + 8 + 8 * entries
    return bits - moved, high_starts
