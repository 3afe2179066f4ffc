"""Checks on a request, made before the work starts."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from _lextree.errors import InputError, log

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_class_count(wanted: int, available: int, what: str = "words") -> int:
    """How many classes to make of `available` things."""
    if wanted < 1:
        raise InputError(f"the number of classes must be at least 1, not {wanted}")
    if wanted > available:
        log.warning(
            "%d classes were asked for, but there are only %d %s: each is a class of its own",
            *(wanted, available, what),
        )
    return min(wanted, available)


def require_memory(needed: int, what: str) -> None:
    """Raise InputError if `needed` bytes are more than this process can ever have."""
    available = _memory_limit()
    if needed > available:
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, "
            f"and there are {available / 1e9:,.1f} GB: ask for fewer"
        )


def _memory_limit() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or "max"
            limits.append(int(Path(name).read_text()))
    return min(limits)
