"""The decorators for numba kernels.

numba's own cache goes stale when a callee in another file changes, needs a writable folder, and
crashes on a damaged file. Ours keys each kernel by the source of all that it calls. A lean kernel
is cached as plain machine code, which runs without numba.
"""

import functools
import inspect
from collections.abc import Callable, Hashable
from types import FunctionType
from typing import Any, TypeVar, cast

from _lextree.cache import announce_first_use, fetch, making, store
from _lextree.jit.keys import kernel_key, kind_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while -inf keeps its meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it. It may allocate arrays."""
    return cast(Function, Kernel(function, _nrt=True))


def vector_kernel(function: Function) -> Function:
    """A kernel whose float arithmetic may be reordered, so that its sums vectorise."""
    return cast(Function, Kernel(function, _nrt=True, fastmath=_REORDER))


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates, raises nor returns arrays, and so counts no references.

    Reference counts are atomic, and dominate a hot loop that passes tuples of arrays around.
    """
    return cast(Function, LeanKernel(function, _nrt=False))


def inline(function: Function) -> Function:
    """A small step of a kernel, merged into its callers. It is lean, and not for Python to call."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


class Kernel:
    """Stands for a numba function, which is not made until it is needed."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options = cast(FunctionType, function), options

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._dispatcher(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def bind(self, *examples: object) -> Callable[..., Any]:
        """The machine code for arguments typed as `examples`, to be called with no others."""
        from numba import typeof

        return self._dispatcher.compile(tuple(map(typeof, examples)))

    @functools.cached_property
    def callee(self) -> Any:
        """The numba function that other kernels call."""
        from _lextree.jit.dispatchers import dispatcher

        return dispatcher(self, no_cpython_wrapper=True, **self._options)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        from _lextree.jit.dispatchers import cached_dispatcher

        return cached_dispatcher(self, **self._options)


class LeanKernel(Kernel):
    """Needs numba only to be compiled, if it takes and gives just numbers, arrays and tuples."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, **options)
        self._versions: dict[Hashable, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords or len(arguments) != self.py_func.__code__.co_argcount:
            given = inspect.signature(self.py_func).bind(*arguments, **keywords)
            given.apply_defaults()
            arguments = given.args
        return self.bind(*arguments)(*arguments)

    def bind(self, *examples: object) -> Callable[..., Any]:
        try:
            kinds = kind_of(examples)
        except TypeError:
            return super().bind(*examples)
        if (version := self._versions.get(kinds)) is None:
            version = self._load(kernel_key(self, kinds), examples) or super().bind(*examples)
            self._versions[kinds] = version
        return version

    def _load(self, key: str, examples: tuple[object, ...]) -> Callable[..., Any] | None:
        from _lextree.jit.loading import load_function

        if (code := fetch("kernels", key)) is None:
            announce_first_use()
            with making("kernels", key):
                if (code := fetch("kernels", key)) is None:
                    from _lextree.jit.standalone import compile_standalone

                    code = compile_standalone(self.callee, examples, f"lextree_{key}")
                    store("kernels", key, code)
        return load_function(self.py_func.__name__, code) if code.arrays else None
