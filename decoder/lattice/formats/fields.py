"""Splitting the text of an SLF file into arrays of fields, without a Python step for each line."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel

#: The columns of `Lines.numbers`. The last two only record that their field is there.
ID, TIME, START, END, ACOUSTIC, LANGUAGE, NGRAM, PRONUNCIATION, WORD, SUBLATTICE = range(10)
#: The kinds of line. Any line that is neither blank, a node nor a link is TEXT.
BLANK, NODE, LINK, TEXT, BAD_FIELD, BAD_NUMBER = range(6)

_NAMES = {
    ID: "I J NODE LINK",
    TIME: "t time TIME",
    START: "S START",
    END: "E END",
    ACOUSTIC: "a acoustic",
    LANGUAGE: "l language",
    NGRAM: "n ngram",
    PRONUNCIATION: "r",
    WORD: "W WORD",
    SUBLATTICE: "L",
}
_SPACE, _NEWLINE, _EQUALS, _BACKSLASH, _HASH, _QUOTE, _APOSTROPHE = b" \n=\\#\"'"
_ZERO, _NINE, _POINT, _PLUS, _MINUS, _E = b"09.+-e"
_LOWER_CASE = 0x20
_I, _NODE = (int.from_bytes(name) for name in (b"I", b"NODE"))
_INF, _INFINITY = (int.from_bytes(name) for name in (b"inf", b"infinity"))
_FNV_PRIME = 0x100000001B3


class Lines(NamedTuple):
    """One row for each line of text."""

    kinds: np.ndarray
    numbers: np.ndarray  # NaN where a field is absent
    spans: np.ndarray  # the bytes of the word, of a TEXT line, or of a bad field
    digests: np.ndarray  # a hash of the word


class _Names(NamedTuple):
    keys: np.ndarray  # the bytes of a name, as one number
    columns: np.ndarray


_KNOWN = _Names(
    *np.array(
        [(int.from_bytes(n.encode()), c) for c, names in _NAMES.items() for n in names.split()]
    ).T.copy()
)


def split_lines(text: bytes, *, quotes: bool) -> Lines:
    """The fields of whole lines. With `quotes`, a quoted or escaped space is part of its value."""
    text += b"" if text.endswith(b"\n") else b"\n"  # every loop of the kernel stops at one
    count = text.count(b"\n")
    lines = Lines(
        np.full(count, BLANK, np.int8),
        np.full((count, len(_NAMES)), np.nan),
        np.zeros((count, 2), np.int64),
        np.zeros(count, np.int64),
    )
    _split(np.frombuffer(text, np.uint8), quotes, _KNOWN, lines)
    return lines


@lean_kernel
def _split(text: np.ndarray, quotes: bool, names: _Names, lines: Lines) -> None:
    at = 0
    for line in range(len(lines.kinds)):
        first = at = _skip_spaces(text, at)
        while text[at] != _NEWLINE and lines.kinds[line] < TEXT:
            at = _skip_spaces(text, _read_field(text, at, quotes, names, lines, line))
        while text[at] != _NEWLINE:
            at += 1
        if lines.kinds[line] == TEXT:
            lines.spans[line, 0], lines.spans[line, 1] = first, at
        at += 1


@inline
def _read_field(
    text: np.ndarray, first: int, quotes: bool, names: _Names, lines: Lines, line: int
) -> int:
    """Store one `name=value`, and return where it ends."""
    at, key, column = first, 0, -1
    while text[at] > _SPACE and text[at] != _EQUALS:
        key = key << 8 | text[at]
        at += 1
    for name in range(len(names.keys)):
        if names.keys[name] == key and at - first <= 8:
            column = names.columns[name]
    if lines.kinds[line] == BLANK:
        lines.kinds[line] = TEXT if column != ID else NODE if key in (_I, _NODE) else LINK
        if column != ID:
            return at
    if text[first] == _HASH:
        while text[at] != _NEWLINE:
            at += 1
        return at
    if text[at] != _EQUALS:
        return _fail(lines, line, BAD_FIELD, first, at)

    end = _value_end(text, at + 1, quotes)
    if end == at + 1:
        return _fail(lines, line, BAD_FIELD, first, end)
    if column == WORD:
        lines.spans[line, 0], lines.spans[line, 1] = at + 1, end
        for byte in range(at + 1, end):
            lines.digests[line] = (lines.digests[line] ^ text[byte]) * _FNV_PRIME
    if column >= 0:
        lines.numbers[line, column] = _number(text, at + 1, end) if column < WORD else 1.0
        if np.isnan(lines.numbers[line, column]):
            return _fail(lines, line, BAD_NUMBER, first, end)
    return end


@inline
def _fail(lines: Lines, line: int, kind: int, first: int, end: int) -> int:
    lines.kinds[line], lines.spans[line, 0], lines.spans[line, 1] = kind, first, end
    return end


@inline
def _skip_spaces(text: np.ndarray, at: int) -> int:
    while text[at] <= _SPACE and text[at] != _NEWLINE:
        at += 1
    return at


@inline
def _value_end(text: np.ndarray, first: int, quotes: bool) -> int:
    if quotes and (text[first] == _QUOTE or text[first] == _APOSTROPHE):
        at = first + 1
        while text[at] != _NEWLINE and text[at] != text[first]:
            at += 2 if text[at] == _BACKSLASH and text[at + 1] != _NEWLINE else 1
        if text[at] != _NEWLINE and text[at + 1] <= _SPACE:
            return at + 1
    at = first
    while text[at] > _SPACE:
        at += 2 if quotes and text[at] == _BACKSLASH and text[at + 1] >= _SPACE else 1
    return at


@inline
def _number(text: np.ndarray, at: int, end: int) -> float:
    """The decimal number or the infinity that fills `text[at:end]`, or NaN."""
    sign, at = _sign(text, at)
    if text[at] > _NINE:
        return sign * _infinity(text, at, end)
    first = at
    value, at = _digits(text, at, 0.0)
    whole, places = at - first, 0
    if text[at] == _POINT:
        first = at + 1
        value, at = _digits(text, first, value)
        places = at - first
    exponent = 0.0
    if text[at] | _LOWER_CASE == _E:
        direction, first = _sign(text, at + 1)
        exponent, at = _digits(text, first, 0.0)
        exponent = direction * min(exponent, 999.0) if at > first else np.nan
    if at != end or whole + places == 0 or np.isnan(exponent):
        return np.nan
    return sign * value / 10.0 ** (places - int(exponent))


@inline
def _infinity(text: np.ndarray, first: int, end: int) -> float:
    key = 0
    for at in range(first, end):
        key = key << 8 | text[at] | _LOWER_CASE
    return np.inf if end - first <= 8 and key in (_INF, _INFINITY) else np.nan


@inline
def _sign(text: np.ndarray, at: int) -> tuple[float, int]:
    if text[at] == _MINUS:
        return -1.0, at + 1
    return 1.0, at + (text[at] == _PLUS)


@inline
def _digits(text: np.ndarray, at: int, value: float) -> tuple[float, int]:
    while _ZERO <= text[at] <= _NINE:
        value = 10.0 * value + (text[at] - _ZERO)
        at += 1
    return value, at
