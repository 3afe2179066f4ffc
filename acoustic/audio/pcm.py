"""Uncompressed samples from a file or a pipe."""

import io
import sys
from collections.abc import Iterator
from functools import cache
from typing import BinaryIO, NamedTuple

import numpy as np

from _lextree.errors import InputError

#: By the names that ffmpeg uses: how a sample is stored.
SAMPLE_FORMATS = {
    "u8": "u1",
    "s16le": "<i2",
    "s16be": ">i2",
    "s24le": "V3",
    "s32le": "<i4",
    "f32le": "<f4",
    "f64le": "<f8",
    "alaw": "u1",
    "mulaw": "u1",
}
MAX_CHANNELS = 1024
BLOCK_BYTES = 1 << 18

_COMPANDED = {"alaw": "ALAW", "mulaw": "ULAW"}


class Block(NamedTuple):
    """Some samples, [sample, channel], as their source has them."""

    samples: np.ndarray
    rate: int


class BrokenOffError(InputError):
    """There are no more blocks, though the audio should go on."""


class Layout(NamedTuple):
    """How bytes stand for samples."""

    rate: int
    channels: int
    sample_format: str


class ByteSource:
    """A file or a pipe that can look ahead."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._ahead = b""

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left, without taking them."""
        pieces, have = [self._ahead], len(self._ahead)
        while have < count and (piece := self._read(count - have)):
            pieces.append(piece)
            have += len(piece)
        self._ahead = b"".join(pieces)
        return self._ahead[:count]

    def take(self, most: int) -> bytes:
        """Up to `most` bytes, as soon as there are any. Empty at the end."""
        if not self._ahead:
            return self._read(most)
        taken, self._ahead = self._ahead[:most], self._ahead[most:]
        return taken

    def put_back(self, data: bytes) -> None:
        """Undo the taking of `data`."""
        self._ahead = data + self._ahead

    def pieces(self, count: int = sys.maxsize) -> Iterator[bytes]:
        """The next `count` bytes, as they arrive."""
        while count and (piece := self.take(min(count, BLOCK_BYTES))):
            count -= len(piece)
            yield piece

    def _read(self, most: int) -> bytes:
        try:
            data = getattr(self._stream, "read1", self._stream.read)(most)
        except io.UnsupportedOperation:  # a subclass that has only inherited read1
            data = self._stream.read(most)
        if not isinstance(data, bytes | bytearray):
            raise InputError(f"the file's read() must give bytes, not {type(data).__name__}")
        return bytes(data)


def read_raw(source: ByteSource, layout: Layout) -> Iterator[Block]:
    """The samples of headerless audio."""
    return decode(source.pieces(), layout)


def decode(pieces: Iterator[bytes], layout: Layout) -> Iterator[Block]:
    """The samples in these bytes, however they are cut."""
    if layout.sample_format not in SAMPLE_FORMATS:
        raise InputError(f"the sample format must be one of {', '.join(SAMPLE_FORMATS)}")
    if not 1 <= layout.channels <= MAX_CHANNELS:
        raise InputError(f"audio must have 1 to {MAX_CHANNELS} channels, not {layout.channels}")
    frame_bytes = np.dtype(SAMPLE_FORMATS[layout.sample_format]).itemsize * layout.channels
    pending = b""
    for piece in pieces:
        pending += piece
        if whole := len(pending) - len(pending) % frame_bytes:
            samples = _numbers(pending[:whole], layout.sample_format)
            yield Block(samples.reshape(-1, layout.channels), layout.rate)
            pending = pending[whole:]


def _numbers(data: bytes, sample_format: str) -> np.ndarray:
    stored = np.frombuffer(data, SAMPLE_FORMATS[sample_format])
    if sample_format == "s24le":  # a low byte of zero makes it 32 bits
        return np.pad(stored.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")
    if sample_format in _COMPANDED:
        return _expansion(_COMPANDED[sample_format])[stored]
    return stored


@cache
def _expansion(subtype: str) -> np.ndarray:
    """The sample that each byte stands for."""
    import soundfile

    codes = io.BytesIO(bytes(range(256)))
    with soundfile.SoundFile(codes, "r", 8000, 1, subtype, format="RAW") as sound:
        return np.asarray(sound.read(dtype="int16"))
