"""Vector instructions for kernels, where a compiler would not find them by itself.

A vector has any power of two of lanes. LLVM cuts it into the registers that the processor has, so
the code is the same for SSE, AVX2, AVX-512 and NEON. Vectors take `+ - * / & << >>` and `>`, with
each other or with a number. Use them as `simd.load(...)`, so that the cache sees the dependence.

These are declarations only; `_lextree.jit.vectors` generates their code.
"""

from typing import Any

import numpy as np

Vector = Any


def load(array: np.ndarray, start: Any, lanes: int) -> Vector:
    """`lanes` items of a contiguous array, from a flat index. `lanes` must be a constant."""


def load_field(field: np.ndarray) -> Vector:
    """The whole of an array that is a field of a record."""


def load_column(matrix: np.ndarray, column: Any, like: Vector) -> Vector:
    """A column of a contiguous matrix, from as many rows as `like` has lanes."""


def store(array: np.ndarray, start: Any, vector: Vector) -> None:
    """The inverse of `load`."""


def gather(array: np.ndarray, indices: Vector) -> Vector:
    """The items at these flat indices."""


def full(lanes: int, value: Any) -> Vector:
    """A number in every lane."""


def lane_numbers(lanes: int) -> Vector:
    """0, 1, 2 and so on, as int32."""


def shift_up(vector: Vector, count: int, fill: Any) -> Vector:
    """Each lane moved up by a constant, with `fill` in those left empty."""


def every_other(vector: Vector) -> Vector:
    """The even lanes."""


def join(low: Vector, high: Vector) -> Vector:
    """The lanes of one vector, and then those of another."""


def multiply_add(one: Vector, other: Any, addend: Any) -> Vector:
    """`one * other + addend`, fused where the processor can."""


def maximum(one: Vector, other: Any) -> Vector:
    """The larger in each lane; `one` if either is NaN."""


def where(mask: Vector, one: Any, other: Any) -> Vector:
    """As `numpy.where`."""


def largest(vector: Vector) -> Any:
    """The maximum over the lanes."""


def as_float32(vector: Vector) -> Vector:
    """The same bits, read as floats."""


def as_int32(vector: Vector) -> Vector:
    """The same bits, read as integers. Narrower lanes are padded with zeros."""


def to_float32(vector: Vector) -> Vector:
    """The values of integers, as floats."""


def bits(mask: Vector) -> Any:
    """A comparison of at most 64 lanes as an integer, with bit i for lane i."""


def lowest_bit(number: Any) -> Any:
    """The place of the lowest bit that is set, in a number that is not 0."""


def prefetch(array: np.ndarray, index: Any) -> None:
    """Ask for the item at a flat index to be brought into the cache. Any index is safe."""
