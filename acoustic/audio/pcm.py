"""Uncompressed audio from a file or a pipe: raw PCM, and WAV whose header may be wrong."""

import io
import re
import struct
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
#: What may rightly follow the samples: a chunk of under 16 MB, perhaps after a byte of padding.
_CHUNK = re.compile(rb"\0?([\w ]{4})(...\0)", re.DOTALL)
_METADATA = re.compile(rb"(?i:list|id3 |junk)|cue |smpl|bext|iXML|_PMX|PEAK|fact|acid|DISP")
_RIFF_WAVE = re.compile(rb"R(?:IFF|F64)....WAVE", re.DOTALL)
_OTHER_FILE = re.compile(rb"R(?:IFF|F64)....WAVE|FORM....AIF|fLaC|OggS\0|NIST_1A", re.DOTALL)
_ID3V2 = re.compile(rb"ID3[\2-\4]\0(.)([\0-\x7f]{4})", re.DOTALL)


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


def tag_length(head: bytes) -> int:
    """The bytes of the ID3 tag that `head` starts, or 0. It takes ten bytes to tell."""
    if not (tag := _ID3V2.match(head)):
        return 128 if head.startswith(b"TAG") else 0
    has_footer = tag[1][0] >> 4 & 1
    return 10 + 10 * has_footer + sum(byte << 7 * at for at, byte in enumerate(tag[2][::-1]))


def read_raw(source: ByteSource, layout: Layout) -> Iterator[Block]:
    """The samples of headerless audio."""
    return _decode(source.pieces(), layout)


def read_wav(source: ByteSource) -> Iterator[Block] | None:
    """The samples of a plain WAV file. For anything else: None, and no byte is taken.

    Bytes that are left afterwards are those of another file.
    """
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
    yield from _until_next_wav(source, stated_length)
    while length := _metadata_length(source):
        if _ID3V2.match(source.peek(10)) and source.peek(length + 1)[length:] == b"\xff":
            return  # the tag is the start of an MP3 file
        if (chunk := _CHUNK.match(source.peek(9))) and chunk[1] == b"data":
            source.take(chunk.end())
            yield from source.pieces(length - chunk.end())
        else:
            source.take(length)
    source.take(source.peek(5) == b"\0RIFF")
    if not _OTHER_FILE.match(source.peek(12)):
        yield from _until_next_wav(source, sys.maxsize)


def _until_next_wav(source: ByteSource, count: int) -> Iterator[bytes]:
    for piece in source.pieces(count):
        if header := _RIFF_WAVE.search(piece):
            source.put_back(piece[header.start() :])
            yield piece[: header.start()]
            return
        yield piece


def _metadata_length(source: ByteSource) -> int:
    """The bytes of the chunk or tag that comes next. 0 if those are samples that look like one."""
    head = source.peek(11)
    if (padding := head.startswith((b"\0ID3", b"\0TAG"))) or tag_length(head):
        length = tag_length(head[padding:])
        if length == 128 and len(rest := source.peek(141)[128 + padding :]) > 1:
            return length + padding if _OTHER_FILE.match(rest) else 0
        return len(source.peek(length + padding)) if length else 0
    if _OTHER_FILE.match(source.peek(12)) or not (chunk := _CHUNK.match(head)):
        return 0
    length = chunk.end() + int.from_bytes(chunk[2], "little")
    data = source.peek(length + 13)
    after = data[length:].removeprefix(b"\0")
    is_followed = _CHUNK.match(after) or _OTHER_FILE.match(after) or tag_length(after)
    is_last = length <= len(data) <= length + 1
    is_known = _METADATA.fullmatch(chunk[1]) or chunk[1] == b"data"
    return min(length, len(data)) if is_known or is_followed or is_last else 0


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
