"""Uncompressed audio from a file or a pipe: raw PCM, and WAV whose header may be wrong."""

import io
import re
import struct
import sys
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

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

#: By a WAV header's format tag and bytes in a sample.
_WAV_FORMATS = {
    (1, 1): "u8",
    (1, 2): "s16le",
    (1, 3): "s24le",
    (1, 4): "s32le",
    (3, 4): "f32le",
    (3, 8): "f64le",
    (6, 1): "alaw",
    (7, 1): "mulaw",
}
_COMPANDED = {"alaw": "ALAW", "mulaw": "ULAW"}
_EXTENSIBLE = 0xFFFE
_MAX_HEADER_BYTES = 1 << 24
#: What may rightly follow the samples: a chunk of under 16 MB, or an ID3 tag.
_METADATA = re.compile(rb"\0?([\w ]{4}...\0|ID3|TAG)", re.DOTALL)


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

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        self._ahead = b""

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left, without taking them."""
        if count > len(self._ahead):
            self._ahead += self._stream.read(count - len(self._ahead))
        return self._ahead[:count]

    def take(self, most: int) -> bytes:
        """Up to `most` bytes, as soon as there are any. Empty at the end."""
        if not self._ahead:
            return self._stream.read1(most)
        taken, self._ahead = self._ahead[:most], self._ahead[most:]
        return taken

    def pieces(self, count: int = sys.maxsize) -> Iterator[bytes]:
        """The next `count` bytes, as they arrive."""
        while count and (piece := self.take(min(count, BLOCK_BYTES))):
            count -= len(piece)
            yield piece


def read_raw(source: ByteSource, layout: Layout) -> Iterator[Block]:
    """The samples of headerless audio."""
    return _decode(source.pieces(), layout)


def read_wav(source: ByteSource) -> Iterator[Block] | None:
    """The samples of a plain WAV file. For anything else: None, and no byte is taken."""
    if source.peek(4) not in (b"RIFF", b"RF64") or source.peek(12)[8:] != b"WAVE":
        return None
    layout, position = None, 12
    while position < _MAX_HEADER_BYTES and len(head := source.peek(position + 8)[position:]) == 8:
        name, length = struct.unpack("<4sI", head)
        position += 8
        if name == b"data" and layout:
            source.take(position)
            return _decode(_wav_data(source, length), layout)
        if name == b"fmt ":
            layout = _wav_layout(source.peek(position + min(length, 26))[position:])
        elif not name.isascii() or b"\0" in name:
            break
        position += length + length % 2
    return None


def _wav_layout(fields: bytes) -> Layout | None:
    if len(fields) < 16:
        return None
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", fields)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(fields[24:26], "little")
    width = (bits + 7) // 8
    if (tag, width) not in _WAV_FORMATS or frame_bytes != channels * width:
        return None
    return Layout(rate, channels, _WAV_FORMATS[tag, width])


def _wav_data(source: ByteSource, stated_length: int) -> Iterator[bytes]:
    # A recorder that writes to a pipe cannot know the length, and states zero or a guess.
    yield from source.pieces(stated_length)
    if not _METADATA.match(source.peek(9)):
        yield from source.pieces()


def _decode(pieces: Iterator[bytes], layout: Layout) -> Iterator[Block]:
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
