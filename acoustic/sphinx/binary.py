"""Reading a binary file whose counts cannot be trusted."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from _lextree.errors import InputError


class BinaryReader:
    """A cursor over a file. What it hands out is a view of bytes that are really there."""

    def __init__(self, path: Path) -> None:
        self.path, self.data = path, path.read_bytes()
        self.offset = 0
        self.byte_order = "<"

    def require(self, holds: object, cause: str) -> None:
        """Refuse the file unless `holds`."""
        if not holds:
            raise InputError(cause, self.path)

    def array(self, dtype: DTypeLike, *shape: int) -> np.ndarray:
        """The next array."""
        item = np.dtype(dtype).newbyteorder(">" if self.byte_order == ">" else "<")
        self.require(min(shape) >= 0, "a count in the header is negative")
        start, self.offset = self.offset, self.offset + math.prod(shape) * item.itemsize
        self.require(self.offset <= len(self.data), "the file is cut off, or its header is wrong")
        return np.frombuffer(self.data, item, math.prod(shape), start).reshape(shape)

    def integers(self, count: int) -> list[int]:
        """The next int32 values."""
        return self.array(np.int32, count).tolist()

    def until(self, terminator: bytes, what: str) -> bytes:
        """The bytes before `terminator`, which is consumed too."""
        end = self.data.find(terminator, self.offset)
        self.require(end >= 0, f"{what} is missing or cut off")
        start, self.offset = self.offset, end + len(terminator)
        return self.data[start:end]

    def detect_byte_order(self, plausible: range) -> None:
        """Take the byte order that makes the next int32 plausible, without consuming it."""
        word = self.data[self.offset : self.offset + 4]
        self.byte_order = "<" if int.from_bytes(word, "little") in plausible else ">"
        self.require(
            self.byte_order == "<" or int.from_bytes(word, "big") in plausible,
            "not a Sphinx model file of a version that lextree reads",
        )
