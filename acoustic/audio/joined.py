"""The parts of a file that was made by joining files, or by recording one stream after another.

Decoders read the first part, and most of them then stop without a word.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from acoustic.audio import mp3
from acoustic.audio.wav import tag_length

_SCAN_BYTES = 1 << 20
_OVERLAP = 256


def _patterns(*patterns: bytes) -> list[re.Pattern[bytes]]:
    return [re.compile(pattern, re.DOTALL) for pattern in patterns]


#: How files start, in enough bytes that sound will not spell them by chance.
_SOUND_FILES = _patterns(
    rb"RIFF....WAVE",
    rb"RF64....WAVE",
    rb"OggS\0\x02\0{8}",
    rb"fLaC(?<!\x7fFLAC....fLaC)[\0\x80]\0\0\x22",  # not where Ogg wraps it
    rb"FORM....AIF[FC]",
    rb"NIST_1A\n",
    rb"\.snd\0\0..(?:....)\0\0\0[\x01-\x1b]",
    rb"caff\0\x01\0\0desc",
    rb"riff\x2e\x91\xcf\x11\xa5\xd6",
)
#: An MP3 file opens with a tag, or with the frame that states its length.
_MP3_FILES = _patterns(rb"ID3[\2-\4]\0", rb"\xff[\xe3\xf3\xfb]..\0{9,32}(?:Xing|Info)")
#: These can wrap the others, so only their own kind starts a new part.
_WRAPPERS = _patterns(rb"\0\0\0.ftyp[\w ]{4}", rb"\x1aE\xdf\xa3.{1,48}B\x82.(?:webm|matroska)")


class Part(NamedTuple):
    """A range of bytes which, after `prefix`, is a whole file."""

    start: int
    end: int
    prefix: bytes = b""
    is_cut_off: bool = False


def is_signed(head: bytes) -> bool:
    """Whether a file that starts so has a header, and is not raw samples."""
    if head.startswith((b"RIFF", b"RIFX", b"RF64", b"FORM", b"fLaC", b"OggS", b"NIST", b".snd")):
        return True
    return head.startswith(b"ID3") or any(each.match(head) for each in _SOUND_FILES + _WRAPPERS)


def is_bare_aac(stream: BinaryIO) -> bool:
    """Whether the file is ADTS frames, as radio streams are."""
    return _read(stream, _past_tags(stream, 0), 2) in (b"\xff\xf1", b"\xff\xf9")


def find_parts(stream: BinaryIO) -> list[Part]:
    """The files that a seekable stream is made of. Most streams are just one."""
    size = stream.seek(0, 2)
    first = _past_tags(stream, 0)
    head = _read(stream, first, mp3.SNIFF_BYTES)
    if not (signatures := [each for each in _WRAPPERS if each.match(head)]):
        if not (any(each.match(head) for each in _SOUND_FILES) or _has_mp3(stream, first)):
            return [Part(0, size)]
        signatures = _SOUND_FILES + _MP3_FILES
    starts = [first]
    for start in sorted(set(_search(stream, signatures, first + 1))):
        if _starts_a_file(stream, starts[-1], start):
            starts.append(start)
    parts = [part for ends in pairwise([*starts, size]) for part in _mended(stream, *ends)]
    return (
        [Part(0, size, b"", parts[0].is_cut_off)] if not (parts[1:] or parts[0].prefix) else parts
    )


def _mended(stream: BinaryIO, start: int, end: int) -> list[Part]:
    """One file, with a header that lets it be read to its end. MP3 may prove to be several."""
    head = _read(stream, start, 42)
    if head.startswith(b"fLaC") and head[26:] == bytes(16) and any(head[22:26]):
        # With no checksum, the encoder could not go back to the header: its length is a guess.
        return [Part(start + 26, end, head[:21] + bytes([head[21] & 0xF0, 0, 0, 0, 0]))]
    start, parts = _past_tags(stream, start), []
    for origin, run in mp3.find_runs(stream, start, end) if _has_mp3(stream, start) else ():
        stated = run.stated_frames or 0
        # Some encoders count the header's own frame. It also tells how to trim their padding.
        if 0 <= stated - run.frames <= 1:
            parts.append(Part(origin, run.end))
        else:
            parts.append(Part(run.start, run.end, run.xing_frame(), stated > run.frames))
    return parts or [Part(start, end)]


def _has_mp3(stream: BinaryIO, start: int) -> bool:
    """A recording of the radio may begin within a frame."""
    head = _read(stream, start, 2 * mp3.SNIFF_BYTES)
    if is_signed(head) or head[:1] + head[188:189] == b"GG" or head.startswith((b"\0\0\1", b"FLV")):
        return False  # MPEG's streams and Flash wrap MP3
    return any(mp3.is_mp3(head, sync.start()) for sync in re.finditer(b"\xff", head[:2048]))


def _starts_a_file(stream: BinaryIO, previous: int, start: int) -> bool:
    """Not so for a tag within a file, or the second of Ogg streams that play together."""
    opening = _read(stream, start, 4)
    if start <= _past_tags(stream, previous):
        return False
    if opening.startswith((b"ID3", b"\xff")):
        return mp3.is_mp3(_read(stream, _past_tags(stream, start), mp3.SNIFF_BYTES))
    pages = _read(stream, previous, min(start - previous, _SCAN_BYTES))
    are_first_pages = set(re.findall(rb"OggS\0(.)", pages, re.DOTALL)) == {b"\x02"}
    return not (opening == b"OggS" and are_first_pages)


def _past_tags(stream: BinaryIO, position: int) -> int:
    while length := tag_length(_read(stream, position, 10)):
        position += length
    return position


def _search(stream: BinaryIO, signatures: list[re.Pattern[bytes]], start: int) -> Iterator[int]:
    position = 0
    while block := _read(stream, position, _SCAN_BYTES + 2 * _OVERLAP):
        # Each block leaves its edges to its neighbours, which see what is around them.
        first = max(start - position, _OVERLAP if position else 0)
        for signature in signatures:
            found = (match.start() for match in signature.finditer(block, first))
            yield from (position + at for at in found if at < _SCAN_BYTES + _OVERLAP)
        position += _SCAN_BYTES


def _read(stream: BinaryIO, position: int, count: int) -> bytes:
    stream.seek(position)
    return stream.read(count)
