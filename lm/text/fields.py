"""Turning blocks of text into arrays, without a Python object for each word."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel

_NEWLINE, _SPACE = ord("\n"), ord(" ")
_FNV_BASIS, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)
#: What separates the fields of an ARPA file. Any other byte may be part of a word.
WHITE_SPACE = b" \t\n\v\f\r"
_SPACE_AND_CONTROLS = bytes(range(_SPACE + 1))
_MISSING = -(2**31)


class Fields(NamedTuple):
    """The runs of bytes between white space in a block of lines."""

    block: bytes
    spans: np.ndarray  # int32 [field, (start, end)]
    hashes: np.ndarray  # uint64, never 0
    line_starts: np.ndarray  # int64: each line's first field, and then the number of fields

    def text(self, field: int) -> str:
        start, end = self.spans[field]
        return self.block[start:end].decode()


def split_fields(block: bytes, separators: bytes = _SPACE_AND_CONTROLS) -> Fields:
    """Split a block of UTF-8 lines. `separators` include the newline, and none above the space."""
    if not block.endswith(b"\n"):
        block += b"\n"
    most = len(block) // 2 + 1
    spans, hashes = np.empty((most, 2), np.int32), np.empty(most, np.uint64)
    line_starts = np.empty(len(block) + 1, np.int64)
    mask = sum(1 << byte for byte in separators)
    fields, lines = _split(np.frombuffer(block, np.uint8), mask, spans, hashes, line_starts)
    return Fields(block, spans[:fields], hashes[:fields], line_starts[: lines + 1])


class WordIndex:
    """Gives fields their ids, and asks `resolve` only once for each spelling.

    A spelling is known by its 64-bit hash: among a million, two collide once in 37 million tries.
    """

    def __init__(self, resolve: Callable[[str], int]) -> None:
        self._resolve = resolve
        self._hashes, self._ids = np.zeros(1024, np.uint64), np.zeros(1024, np.int32)
        self._used = 0

    def ids(self, fields: Fields, chosen: np.ndarray | None = None) -> np.ndarray:
        """The ids of all fields, or of the `chosen` ones."""
        hashes = fields.hashes if chosen is None else fields.hashes[chosen]
        ids = np.empty(len(hashes), np.int32)
        if _look_up(self._hashes, self._ids, hashes, ids):
            missing = np.flatnonzero(ids == _MISSING)
            new, first, inverse = np.unique(hashes[missing], True, True)
            where = missing[first] if chosen is None else chosen[missing[first]]
            new_ids = np.empty(len(new), np.int32)
            in_text_order = np.argsort(where)
            new_ids[in_text_order] = [
                self._resolve(fields.block[start:end].decode())
                for start, end in fields.spans[where[in_text_order]].tolist()
            ]
            self._remember(new, new_ids)
            ids[missing] = new_ids[inverse]
        return ids

    def _remember(self, hashes: np.ndarray, ids: np.ndarray) -> None:
        self._used += len(hashes)
        if 2 * self._used > len(self._hashes):
            full = self._hashes != 0
            hashes, ids = np.append(self._hashes[full], hashes), np.append(self._ids[full], ids)
            slots = 4 << self._used.bit_length() - 1
            self._hashes, self._ids = np.zeros(slots, np.uint64), np.zeros(slots, np.int32)
        _insert(self._hashes, self._ids, hashes, ids)


@lean_kernel
def _split(
    block: np.ndarray,
    separators: int,
    spans: np.ndarray,
    hashes: np.ndarray,
    line_starts: np.ndarray,
) -> tuple[int, int]:
    fields = lines = start = 0
    line_starts[0] = 0
    digest = _FNV_BASIS
    for position, byte in enumerate(block):
        if byte > _SPACE or not separators >> byte & 1:
            digest = (digest ^ np.uint64(byte)) * _FNV_PRIME
            continue
        if position > start:
            spans[fields, 0], spans[fields, 1] = start, position
            hashes[fields] = max(digest, np.uint64(1))
            fields += 1
        start, digest = position + 1, _FNV_BASIS
        if byte == _NEWLINE:
            lines += 1
            line_starts[lines] = fields
    return fields, lines


@inline
def _slot(table: np.ndarray, digest: np.uint64) -> int:
    mask = len(table) - 1
    slot = int(np.int64(digest ^ digest >> np.uint64(32))) & mask
    while table[slot] != digest and table[slot] != 0:
        slot = slot + 1 & mask
    return slot


@lean_kernel
def _look_up(table: np.ndarray, values: np.ndarray, hashes: np.ndarray, ids: np.ndarray) -> int:
    misses = 0
    for index, digest in enumerate(hashes):
        slot = _slot(table, digest)
        ids[index] = values[slot] if table[slot] else _MISSING
        misses += table[slot] == 0
    return misses


@lean_kernel
def _insert(table: np.ndarray, values: np.ndarray, hashes: np.ndarray, ids: np.ndarray) -> None:
    for index, digest in enumerate(hashes):
        slot = _slot(table, digest)
        table[slot], values[slot] = digest, ids[index]
