"""float32 `exp`, `log` and `max` for kernels.

The C library's are calls, which stop a loop from vectorising. These are plain arithmetic. Those
of numbers are good to the last bit or two, and the rough ones of `simd` vectors to 1 part in 1000.
"""

from typing import Any

import numpy as np
from numpy import float32, int32

from _lextree import simd
from _lextree.kernels import inline

_LN_2 = float32(np.log(2))
_LOG2_E = float32(1 / np.log(2))
# ln 2 in two parts, the first so short that its multiples are exact.
_LN_2_HIGH = float32(0.693359375)
_LN_2_LOW = float32(np.log(2) - 0.693359375)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
_ROUNDER = float32(1.5 * 2**23)  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = float32(np.sqrt(0.5)).view(int32)


@inline
def exp32(x: Any) -> Any:
    """e ** x, for x between -87 and 88: a power of two times a Taylor series."""
    twos = np.rint(x * _LOG2_E)
    rest = x - twos * _LN_2_HIGH - twos * _LN_2_LOW
    series = float32(1 / 120) + rest * float32(1 / 720)
    series = float32(1 / 24) + rest * series
    series = float32(1 / 6) + rest * series
    series = float32(1 / 2) + rest * series
    series = float32(1) + rest * (float32(1) + rest * series)
    return series * int32((int32(twos) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(float32)


@inline
def log32(x: Any) -> Any:
    """ln x, for a positive normal x: its exponent, plus the series of atanh for the rest."""
    bits = float32(x).view(int32)
    twos = int32(int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    rest = int32(bits - (twos << _MANTISSA_BITS)).view(float32)
    ratio = (rest - float32(1)) / (rest + float32(1))
    square = ratio * ratio
    series = float32(2 / 3) + square * (float32(2 / 5) + square * float32(2 / 7))
    return float32(twos) * _LN_2 + ratio * (float32(2) + square * series)


@inline
def rough_exp(x: simd.Vector) -> simd.Vector:
    """e ** x, for x between -87 and 88."""
    twos = x * _LOG2_E
    rounded = twos + _ROUNDER
    rest = twos - (rounded - _ROUNDER)
    series = simd.multiply_add(rest, float32(0.05517), float32(0.24261))
    series = simd.multiply_add(simd.multiply_add(series, rest, float32(0.69326)), rest, float32(1))
    return series * simd.as_float32(simd.as_int32(rounded) + _EXPONENT_BIAS << _MANTISSA_BITS)


@inline
def rough_log(x: simd.Vector) -> simd.Vector:
    """ln x, for a positive normal x."""
    bits = simd.as_int32(x)
    twos = simd.to_float32((bits >> _MANTISSA_BITS) - _EXPONENT_BIAS)
    mantissa = (bits & (1 << _MANTISSA_BITS) - 1) + (_EXPONENT_BIAS << _MANTISSA_BITS)
    rest = simd.as_float32(mantissa) - float32(1)
    series = simd.multiply_add(rest, float32(0.11464), float32(-0.40841))
    series = simd.multiply_add(series, rest, float32(0.98745))
    return simd.multiply_add(series, rest, twos * _LN_2)


@inline
def largest32(values: np.ndarray) -> Any:
    """The maximum. It is taken over integers that sort as the floats do, since those vectorise."""
    best = int32(-(1 << 31))
    for index in range(len(values)):
        best = max(best, _sortable(float32(values[index]).view(int32)))
    return int32(_sortable(best)).view(float32)


@inline
def _sortable(bits: Any) -> Any:
    """Reverse the order of the negative floats. Doing it twice undoes it."""
    return int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))
