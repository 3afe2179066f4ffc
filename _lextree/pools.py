"""Arrays that kernels fill and Python enlarges, since a lean kernel cannot allocate."""

import math
import mmap
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

NONE = -1  # in place of a row
#: A float32. It is not called `float`, since one of those would widen every sum it entered.
Score = Any
#: An integer of any width. Kernels index with unsigned ones, which need no test for being negative.
Index = Any

Pools = TypeVar("Pools", bound=tuple)


def counters(*names: str) -> np.ndarray:
    """One record of named integers, which kernels can change in place."""
    return np.zeros(1, [(name, "i8") for name in names])


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start a page. Pages cost no memory until used, and none once the array is gone.

    numpy's large arrays take huge pages, and its allocator keeps what they leave behind.
    """
    count = math.prod(shape)
    pages = mmap.mmap(-1, max(count * np.dtype(dtype).itemsize, 1), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype, count).reshape(shape)


def with_room(pools: Pools, room: int) -> Pools:
    """The named tuple again, with `room` free rows in each array that its `used` record counts."""
    # Rows cost no memory until they are written, so be generous.
    return _moved(pools, lambda size, used: 2 * (used + room) if used + room > size else None)


def released(pools: Pools) -> Pools:
    """The named tuple again, without the memory of rows that are no longer in use."""
    return _moved(pools, lambda size, used: size)


def _moved(pools: Pools, new_size: Callable[[int, int], int | None]) -> Pools:
    fields: Any = pools
    moved = {}
    for name in set(fields.used.dtype.names) & set(fields._fields):
        old, used = getattr(pools, name), int(fields.used[name][0])
        if (size := new_size(len(old), used)) is not None:
            moved[name] = aligned_zeros((size,), old.dtype)
            moved[name][:used] = old[:used]
    return fields._replace(**moved)


def bind(function: Any, *examples: object) -> Callable[..., int]:
    """The machine code of a kernel for arguments typed as `examples`, to be called with no others.

    Finding the types of tuples of arrays costs more than a small step of the search does.
    """
    return function.bind(*examples)
