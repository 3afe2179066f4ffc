"""Kernels as numba's functions, and a cache for those that need numba to run.

That cache is the one use of numba's private classes. With a numba in which they have changed, such
kernels are compiled in each process instead.
"""

import pickle
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl

from _lextree.arrayfile import Bundle
from _lextree.cache import announce_first_use, fetch, store
from _lextree.errors import log
from _lextree.jit import vectors  # noqa: F401  (it teaches numba the functions of `simd`)
from _lextree.jit.keys import kernel_key

_CHANGED_INTERNALS = ImportError, AttributeError, TypeError


def dispatcher(kernel: Any, **options: Any) -> Any:
    """The numba function of a `Kernel`."""
    _let_kernels_call(kernel.__class__)
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}
    return numba.njit(**options)(kernel.py_func)


def cached_dispatcher(kernel: Any, **options: Any) -> Any:
    """The same, with its compiled versions kept in our cache."""
    function = dispatcher(kernel, **options)
    function._cache = _Cache(kernel)
    return function


@cache
def _let_kernels_call(kind: type) -> None:
    # A lean kernel's class derives from that of all kernels.
    typeof_impl.register(kind.__mro__[-2])(lambda kernel, _: numba.typeof(kernel.callee))


class _Cache:
    cache_path = None

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        if (bundle := fetch("kernels", self._key(signature))) is None:
            announce_first_use()
            return None
        try:
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            # Machine code needs only the runtime. Loading the compiler too would double start-up.
            rtsys.initialize(target_context)
            return CompileResult._rebuild(target_context, *pickle.loads(bundle.arrays["code"].data))
        except _CHANGED_INTERNALS:
            _warn_uncached()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:
                code = np.frombuffer(dumps(result._reduce()), np.uint8)
                store("kernels", self._key(signature), Bundle({}, {"code": code}))
        except _CHANGED_INTERNALS:
            _warn_uncached()

    def flush(self) -> None:
        """Nothing is stale: a key covers all that its code was made from."""

    def _key(self, signature: Any) -> str:
        kinds = [(str(argument), getattr(argument, "fields", "")) for argument in signature]
        return kernel_key(self._kernel, (numba.__version__, str(kinds)))


@cache
def _warn_uncached() -> None:
    log.warning("with numba %s some kernels are compiled at every start", numba.__version__)
