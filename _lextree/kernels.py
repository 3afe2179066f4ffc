"""The decorators for numba kernels, and their disk cache.

numba's own cache goes stale when a callee in another file changes, needs a writable install or
a set-up step, and crashes on a damaged file. This one keys each kernel by the source of all that
it calls, and lives with our other caches.
"""

import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from _lextree.arrayfile import Bundle
from _lextree.cache import announce_first_use, fetch, fingerprint, store

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while -inf keeps its meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it. It may allocate arrays."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A kernel whose float arithmetic may be reordered, so that its sums vectorise."""
    return _compile(function, fastmath=_REORDER)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns arrays, and so counts no references.

    Reference counts are atomic, and dominate a hot loop that passes tuples of arrays around.
    """
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A small step of a kernel, merged into its callers. It is lean, and not for Python to call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, _dispatcher(function, **options))


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = _dispatcher(function, **{"_nrt": True, **options})
    dispatcher._cache = _KernelCache(cast(FunctionType, function))
    return cast(Function, dispatcher)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}
    return numba.njit(**options)(function)


class _KernelCache(NullCache):
    def __init__(self, function: FunctionType) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        bundle = fetch("kernels", self._key(sig, target_context))
        if bundle is None:
            announce_first_use()
            return None
        # Machine code needs only the runtime. Loading the compiler too would double start-up.
        rtsys.initialize(target_context)
        parts = pickle.loads(bundle.arrays["code"].data)
        return compiler.CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: Any, data: Any) -> None:
        if not data.library.has_dynamic_globals:
            code = np.frombuffer(serialize.dumps(data._reduce()), np.uint8)
            store("kernels", self._key(sig, data.target_context), Bundle({}, {"code": code}))

    def _key(self, sig: Any, target_context: Any) -> str:
        machine = (sys.version, numba.__version__, target_context.codegen().magic_tuple())
        ingredients = sorted(_ingredients(self._function, set()) | {_source(__file__)})
        name = f"{self._function.__module__}.{self._function.__qualname__}"
        types = [(str(argument), getattr(argument, "fields", "")) for argument in sig]
        return fingerprint([name, str(types), str(machine), *ingredients])


def _ingredients(function: FunctionType, visited: set[FunctionType]) -> set[str]:
    """The sources and constants that `function` is compiled from, those of its callees too."""
    visited.add(function)
    found = {_source(function.__code__.co_filename)}
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, Dispatcher) and value.py_func not in visited:
            found |= _ingredients(value.py_func, visited)
        elif isinstance(value, int | float | np.generic | np.dtype):
            found.add(f"{name}={value!r}")
    return found


@cache
def _source(filename: str) -> str:
    return fingerprint([Path(filename)])
