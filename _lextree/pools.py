"""Arrays that kernels fill and Python enlarges, since a lean kernel cannot allocate."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

NONE = -1  # in place of a row
#: A float32. It is not called `float`, since one of those would widen every sum it entered.
Score = Any

Pools = TypeVar("Pools", bound=tuple)


def counters(*names: str) -> np.ndarray:
    """One record of named integers, which kernels can change in place."""
    return np.zeros(1, [(name, "i8") for name in names])


def with_room(pools: Pools, room: int) -> Pools:
    """The named tuple again, with `room` free rows in each array that its `used` record counts."""
    fields: Any = pools
    larger = {}
    for name in set(fields.used.dtype.names) & set(fields._fields):
        old, used = getattr(pools, name), fields.used[name][0]
        if used + room > len(old):
            # Rows cost no memory until they are written, so be generous.
            larger[name] = np.empty(2 * (used + room), old.dtype)
            larger[name][:used] = old[:used]
    return fields._replace(**larger)


def bind(function: Any, *examples: object) -> Callable[..., int]:
    """The machine code of a kernel for arguments typed as `examples`, to be called with no others.

    Finding the types of tuples of arrays costs more than a small step of the search does.
    """
    return function.bind(*examples)
