"""The one reader of text files, whatever their compression, encoding and line ends."""

import codecs
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from io import BufferedReader
from itertools import chain
from lzma import LZMAError
from pathlib import Path
from typing import cast

from _lextree.errors import InputError, StrPath

MAX_LINE_LENGTH = 1 << 24
_BLOCK_SIZE = 1 << 20

_COMPRESSORS = {rb"\x1f\x8b": "gzip", rb"\xfd7zXZ": "lzma", rb"BZh\d(1AY&SY|\x17rE8P)": "bz2"}
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LOOK_ALIKES = {
    **dict.fromkeys("\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " "),
    **dict.fromkeys("\u2018\u2019\u02bc\uff07", "'"),
    **dict.fromkeys("\u2010\u2011\u2212", "-"),
    **dict.fromkeys("\x85\u2028\u2029", "\n"),
    # Invisible: byte-order marks, soft hyphens, zero-width spaces, direction and emoji marks.
    **dict.fromkeys("\ufeff\xad\u200b\u2060\u200e\u200f\u202a\u202b\u202c\ufe0f", ""),
}
_LOOK_ALIKE = re.compile(f"[{''.join(_LOOK_ALIKES)}]")
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*[mK]")


def read_lines(path: StrPath, *, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its number. `-` is standard input."""
    number = 0
    for block in read_blocks(path, encoding=encoding):
        for line in block.split("\n")[:-1]:
            number += 1
            if line := line.strip():
                yield number, line


def read_chunks(
    path: StrPath, *, encoding: str | None = None, exact: bool = False
) -> Iterator[bytes]:
    """`read_blocks` in UTF-8, for kernels."""
    return (block.encode() for block in read_blocks(path, encoding=encoding, exact=exact))


def read_blocks(
    path: StrPath, *, encoding: str | None = None, exact: bool = False
) -> Iterator[str]:
    """Cleaned blocks of whole lines, blank ones included. Every line ends in `\\n`.

    `encoding` is for files that do not show their own: one that is plainly Unicode is read so.
    With `exact`, only the line ends are cleaned, and a leading byte-order mark is dropped.
    """
    tidy = _plain_line_ends if exact else clean
    lines_read, pending = 0, ""
    try:
        for text in _decode(_read_bytes(path), encoding):
            pending += text if lines_read or pending else text.removeprefix("\ufeff")
            # A final CR may be half of a CRLF, so it waits for the next block.
            end = max(pending.rfind("\n"), pending.rfind("\r", 0, -1)) + 1
            if len(pending) - end > MAX_LINE_LENGTH:
                raise _Unreadable(f"the line is longer than {MAX_LINE_LENGTH:,} characters")
            if end:
                block, pending = tidy(pending[:end]), pending[end:]
                yield block
                lines_read += block.count("\n")
    except _Unreadable as error:
        raise InputError(str(error), path, lines_read + tidy(pending).count("\n") + 1) from None
    if last := tidy(pending).rstrip("\x1a"):  # DOS marked the end of a file so
        yield last if last.endswith("\n") else last + "\n"


def clean(text: str) -> str:
    """`text` with plain line ends, spaces, apostrophes and hyphens, and composed accents."""
    text = _plain_line_ends(text)
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    if text.isascii():
        return text
    plain = _LOOK_ALIKE.sub(lambda match: _LOOK_ALIKES[match[0]], text)
    return unicodedata.normalize("NFC", plain)


def check_encoding(name: str) -> str:
    """Python's name for a text encoding."""
    try:
        "\n".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; try cp1252, latin-1 or utf-16") from None
    return codecs.lookup(name).name


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


class _Unreadable(Exception):
    """The text cannot be read past what was just given out."""


def _read_bytes(path: StrPath) -> Iterator[bytes]:
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
            stream = cast(BufferedReader, raw if hasattr(raw, "peek") else BufferedReader(raw))
            head = stream.peek(16)
            for magic, module in _COMPRESSORS.items():
                if re.match(magic, head):
                    stream = stack.enter_context(import_module(module).open(stream))
            while block := stream.read(_BLOCK_SIZE):
                yield block
    except (OSError, EOFError, LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None)
        raise InputError(cause or f"the file is damaged or cut off ({error})", path) from None


def _decode(blocks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    head = next(blocks, b"")
    encoding = _choose_encoding(head, check_encoding(encoding or "utf-8"))
    decoder = codecs.getincrementaldecoder(encoding)()
    for block in chain([head], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            cause = f"is not {encoding.upper()}"
            if isinstance(error, UnicodeDecodeError):
                cause = f"byte 0x{error.object[error.start]:02x} {cause}"
                yield from _refuse_binary(error.object[: error.start].decode(encoding, "ignore"))
            advice = "name the file's encoding, as in --encoding cp1252"
            raise _Unreadable(f"{cause}: {advice}") from None
        yield from _refuse_binary(text)


def _refuse_binary(text: str) -> Iterator[str]:
    before, zero, _ = text.partition("\0")
    yield before
    if zero:
        raise _Unreadable("not a text file: it holds a zero byte")


def _choose_encoding(head: bytes, stated: str) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if stated.startswith(("utf-16-", "utf-32")):
        return stated
    # In UTF-16 without a mark, the zero bytes of spaces and line ends are all on one side.
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > max(20 * min(even, odd), min(len(head), 4096) // 64, 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    # One --encoding covers all of a command's files, and some of them may be UTF-8.
    if stated != "utf-8" and not head.isascii() and _is_utf8(head):
        return "utf-8"
    return stated


def _is_utf8(head: bytes) -> bool:
    try:
        codecs.utf_8_decode(head, "strict", len(head) < _BLOCK_SIZE)
    except UnicodeDecodeError:
        return False
    return True
