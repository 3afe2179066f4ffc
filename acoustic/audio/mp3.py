"""The frames of an MP3 file, counted, since its own account of its length is often wrong.

libsndfile stops at the length that a Xing header states. Where there is none, as in whatever was
written to a pipe, it stops at a guess made from the first frame's bit rate.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO, NamedTuple

from acoustic.audio.wav import tag_length

#: By layer, for MPEG 1. The later versions have one table.
_KILOBITS = {
    2: (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0),
    3: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
}
_LATER_KILOBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_RATES = (44100, 48000, 32000, 0)
#: What divides the rate, by the header's version: MPEG 2.5, 2 and 1.
_DIVISORS = {0: 4, 2: 2, 3: 1}
SYNC = re.compile(rb"\xff(?=[\xe2-\xe5\xf2-\xf5\xfa-\xfd])")
_SEARCH_BYTES = 1 << 16
#: Three frames at the most, which chance is unlikely to fake.
SNIFF_BYTES = 3 * 1729 + 4
_HEAD_BYTES = 48


class _Frame(NamedTuple):
    length: int
    rate: int
    is_mono: bool
    #: Where a Xing header would be, after the side information.
    payload: int


@dataclass
class Run:
    """Frames of one rate and channel count, without the Xing header that may have led them."""

    start: int
    end: int
    header: bytes
    stated_frames: int | None = None
    frames: int = 0

    def xing_frame(self) -> bytes:
        """A silent frame that states the true length. Layer II has none, and a steady bit rate."""
        _, version, rate, mode = self.header
        if version & 4:
            return b""
        header = bytes([0xFF, version | 1, 0x90 | rate & 0x0C, mode])
        frame = _parse(header)
        assert frame is not None
        count = b"Xing\0\0\0\1" + self.frames.to_bytes(4, "big")
        return (header.ljust(frame.payload, b"\0") + count).ljust(frame.length, b"\0")


def is_mp3(data: bytes, start: int = 0) -> bool:
    """Whether three frames of Layer II or III follow each other from `start` on."""
    for _ in range(3):
        if not (frame := _parse(data[start : start + 4])):
            return False
        start += frame.length
    return True


def find_runs(stream: BinaryIO, start: int, end: int) -> Iterator[tuple[int, Run]]:
    """The recordings that these bytes were joined from, and where each one's header starts."""
    run, origin, kind = None, start, None
    for position, head, frame in _frames(stream, start, end):
        info = head[frame.payload :]
        is_header = info[:4] in (b"Xing", b"Info") or head[36:40] == b"VBRI"
        if run is None or is_header or kind != (frame.rate, frame.is_mono):
            if run and run.frames:
                yield origin, run
            origin, kind = position, (frame.rate, frame.is_mono)
            run = Run(position + is_header * frame.length, position, head[:4])
            if info[:4] in (b"Xing", b"Info") and len(info) >= 12 and info[7] & 1:
                run.stated_frames = int.from_bytes(info[8:12], "big")
        run.frames += not is_header
        run.end = position + frame.length
    if run and run.frames:
        yield origin, run


def _frames(stream: BinaryIO, position: int, end: int) -> Iterator[tuple[int, bytes, _Frame]]:
    while position < end:
        stream.seek(position)
        head = stream.read(_HEAD_BYTES)
        if not (frame := _parse(head[:4])):
            position += tag_length(head) or _bytes_to_next_frame(stream, position)
            continue
        if position + frame.length <= end:
            yield position, head, frame
        position += frame.length


def _bytes_to_next_frame(stream: BinaryIO, position: int) -> int:
    stream.seek(position)
    data = stream.read(_SEARCH_BYTES + SNIFF_BYTES)
    starts = (sync.start() for sync in SYNC.finditer(data, 1, _SEARCH_BYTES + 1))
    return next((start for start in starts if is_mp3(data, start)), _SEARCH_BYTES)


@lru_cache(maxsize=1024)
def _parse(header: bytes) -> _Frame | None:
    if len(header) < 4 or not SYNC.match(header):
        return None
    divisor = _DIVISORS[header[1] >> 3 & 3]
    is_first_version, is_mono = divisor == 1, header[3] >> 6 == 3
    layer = 4 - (header[1] >> 1 & 3)
    kilobits = (_KILOBITS[layer] if is_first_version else _LATER_KILOBITS)[header[2] >> 4]
    rate = _RATES[header[2] >> 2 & 3]
    if not (kilobits and rate):
        return None
    samples, rate = 1152 if is_first_version or layer == 2 else 576, rate // divisor
    side_bytes = ((17, 9), (32, 17))[is_first_version][is_mono]
    length = samples * 125 * kilobits // rate + (header[2] >> 1 & 1)
    return _Frame(length, rate, is_mono, 4 + side_bytes)
