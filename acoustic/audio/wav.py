"""WAV from a file or a pipe, whose header may be wrong, and the tags that may follow it."""

import re
import struct
import sys
from collections.abc import Iterator

from acoustic.audio.pcm import Block, ByteSource, Layout, decode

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
_EXTENSIBLE = 0xFFFE
_MAX_HEADER_BYTES = 1 << 24
#: What may rightly follow the samples: a chunk of under 16 MB, perhaps after a byte of padding.
_CHUNK = re.compile(rb"\0?([\w ]{4})(...\0)", re.DOTALL)
_METADATA = re.compile(rb"(?i:list|id3 |junk)|cue |smpl|bext|iXML|_PMX|PEAK|fact|acid|DISP")
_RIFF_WAVE = re.compile(rb"R(?:IFF|F64)....WAVE", re.DOTALL)
_OTHER_FILE = re.compile(rb"R(?:IFF|F64)....WAVE|FORM....AIF|fLaC|OggS\0|NIST_1A", re.DOTALL)
_ID3V2 = re.compile(rb"ID3[\2-\4]\0(.)([\0-\x7f]{4})", re.DOTALL)


def tag_length(head: bytes) -> int:
    """The bytes of the ID3 tag that `head` starts, or 0. It takes ten bytes to tell."""
    if not (tag := _ID3V2.match(head)):
        return 128 if head.startswith(b"TAG") else 0
    has_footer = tag[1][0] >> 4 & 1
    return 10 + 10 * has_footer + sum(byte << 7 * at for at, byte in enumerate(tag[2][::-1]))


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
            return decode(_wav_data(source, length), layout)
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
