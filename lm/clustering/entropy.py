"""x log x, of which every clustering objective is a sum, in a form that vectorises."""

import numpy as np

from _lextree.kernels import inline

_LOG_2 = 0.6931471805599453
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_MANTISSA_BITS = 52


@inline
def xlogx(x: float) -> float:
    """x log x for a count, and 0 for 0. A call to the C library would keep its loop scalar."""
    # x = mantissa * 2**exponent, with the mantissa within a factor of sqrt(2) of 1.
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    # log(mantissa) = 2 atanh(s), whose series gains a factor of 34 with each term.
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    tail = 1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17))))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * tail)))
    return x * (np.int32(exponent) * _LOG_2 + 2 * s * series)


@inline
def growth(x: float, extra: float) -> float:
    """What x log x gains when x grows by `extra`."""
    return xlogx(x + extra) - xlogx(x)


@inline
def pooling(x: float, y: float) -> float:
    """What the sum of x log x gains when two counts become one. It is 0 if either is."""
    return xlogx(x + y) - xlogx(x) - xlogx(y)


def xlogx_of(counts: np.ndarray) -> np.ndarray:
    """x log x of each count, outside kernels."""
    return counts * np.log(np.maximum(counts, 1))
