"""Decimal numbers in and out of bytes, by the million."""

import contextlib
import math

import numpy as np

from _lextree.kernels import inline, lean_kernel
from lexicon.text_file import clean
from lm.text.fields import Fields

#: `put_log10` writes no more bytes than this.
LONGEST_NUMBER = 24

_MINUS, _PLUS, _POINT, _ZERO, _EXPONENT = b"-+.0e"
_LN_10 = math.log(10)
_MOST_DECIMALS = 14


def parse_decimals(fields: Fields, chosen: np.ndarray) -> np.ndarray:
    """The values of the `chosen` fields, and NaN for any that is not a number."""
    values = np.empty(len(chosen))
    if _parse_all(np.frombuffer(fields.block, np.uint8), fields.spans, chosen, values):
        for index in np.flatnonzero(np.isnan(values)):
            with contextlib.suppress(ValueError):
                values[index] = float(clean(fields.text(chosen[index])))  # such as -inf
    return values


@lean_kernel
def _parse_all(block: np.ndarray, spans: np.ndarray, chosen: np.ndarray, values: np.ndarray) -> int:
    failures = 0
    for index, field in enumerate(chosen):
        value, position = _parse_plain(block, int(spans[field, 0]))
        if block[position] | 0x20 == _EXPONENT:
            exponent, position = _parse_plain(block, position + 1)
            value *= 10.0**exponent
        values[index] = value if position == spans[field, 1] else np.nan
        failures += np.isnan(values[index])
    return failures


@inline
def _parse_plain(block: np.ndarray, position: int) -> tuple[float, int]:
    """A signed number without an exponent, and where it ends. White space ends every block."""
    sign = -1.0 if block[position] == _MINUS else 1.0
    start = position = position + (block[position] == _MINUS or block[position] == _PLUS)
    digits, scale = 0, 1
    while 0 <= block[position] - _ZERO <= 9:
        digits = digits * 10 + (block[position] - _ZERO)
        position += 1
    if block[position] == _POINT:
        start, position = start + 1, position + 1
        while 0 <= block[position] - _ZERO <= 9:
            digits, scale = digits * 10 + (block[position] - _ZERO), scale * 10
            position += 1
    return sign * digits / scale if 0 < position - start <= 18 else np.nan, position


@inline
def put_log10(text: np.ndarray, position: int, nats: np.float32) -> int:
    """Write a natural log in base 10, with the fewest decimals that read back as the same float."""
    size = min(float(abs(nats)) / _LN_10, 99.0 if nats < 0 else 999.0)
    scale, decimals = 1, 0
    while decimals < _MOST_DECIMALS and size != 99.0:
        if np.float32(np.rint(size * scale) / scale * _LN_10) == abs(nats):
            break
        scale, decimals = scale * 10, decimals + 1
    digits = int(np.rint(size * scale))
    text[position] = _MINUS
    position += int(nats < 0)
    end = position + 1 + (digits >= 10 * scale) + (digits >= 100 * scale)
    point, end = end, end + decimals + (decimals > 0)
    for place in range(end - 1, position - 1, -1):
        if place == point:
            text[place] = _POINT
        else:
            text[place] = _ZERO + digits % 10
            digits //= 10
    return end
