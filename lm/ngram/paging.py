"""Reading all of a mapped array once, without leaving it in the process's memory."""

import mmap
from collections.abc import Iterator

import numpy as np

_PIECE = 1 << 20


def in_pieces(array: np.ndarray) -> Iterator[np.ndarray]:
    """Slices that overlap by one item. A mapped array must not have been written to."""
    for start in range(0, len(array), _PIECE):
        piece = array[start : start + _PIECE + 1]
        yield piece
        _release(piece)


def _release(piece: np.ndarray) -> None:
    owner: object = piece
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        start = piece.ctypes.data - np.frombuffer(owner, np.uint8).ctypes.data
        slack = start % mmap.PAGESIZE
        owner.madvise(mmap.MADV_DONTNEED, start - slack, piece.nbytes + slack)
