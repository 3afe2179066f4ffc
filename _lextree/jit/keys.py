"""What a kernel's machine code depends on: its source, its arguments' types and the machine."""

import contextlib
import os
import sys
from collections.abc import Hashable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from _lextree.cache import fingerprint

_HERE = Path(__file__).parent
# numpy's flags. To numba, an array that is in both orders is in C's.
_C_ORDER, _FORTRAN_ORDER, _ALIGNED_AND_WRITEABLE = 1, 2, 0x500
_SCALARS = {type(None), bool, int, float, np.bool_, np.float32, np.float64} | {
    np.dtype(code).type for code in np.typecodes["AllInteger"]
}


def kind_of(values: tuple[Any, ...]) -> Hashable:
    """All that numba's types tell of numbers, arrays and tuples. Anything else is a TypeError."""
    kinds: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags.num
            order = flags & _C_ORDER or flags & _FORTRAN_ORDER
            kinds.append((value.dtype, value.ndim, flags & _ALIGNED_AND_WRITEABLE | order))
        elif type(value) in _SCALARS:
            kinds.append(type(value))
        elif isinstance(value, tuple):
            kinds.append(kind_of(value))
        else:
            raise TypeError(type(value))
    return tuple(kinds)


def kernel_key(kernel: Any, kinds: object) -> str:
    """The name in the cache of a kernel's code for these kinds of argument."""
    function = kernel.py_func
    name = f"{function.__module__}.{function.__qualname__}"
    ingredients = sorted(_ingredients(function, set()))
    return fingerprint([name, _spelled(kinds), _toolchain(), *ingredients])


@cache
def _toolchain() -> str:
    import llvmlite

    files = ["dispatchers.py", "entry_point.py", "llvm.py", "standalone.py", "../kernels.py"]
    versions = sys.version, llvmlite.__version__, np.__version__.split(".")[0]
    checks = os.environ.get("NUMBA_BOUNDSCHECK")
    return fingerprint([str((versions, _processor(), checks)), *(_HERE / name for name in files)])


def _processor() -> object:
    """What the code is compiled for. Linux tells it without the cost of loading LLVM."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if name == "generic" or (name and features is not None):
        return name, features
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("flags"):
                return name, features, line
    from _lextree.jit.llvm import processor

    return processor()


def _spelled(kinds: object) -> str:
    """The same in every process. A named tuple's fields count, since code finds them by place."""
    if isinstance(kinds, tuple):
        return f"({','.join(map(_spelled, kinds))})"
    if isinstance(kinds, np.dtype):
        return f"{kinds.str}{kinds.descr}"
    return f"{kinds}{getattr(kinds, '_fields', '')}"


def _ingredients(function: FunctionType, visited: set[FunctionType]) -> set[str]:
    """The sources and constants that `function` is compiled from, those of its callees too."""
    visited.add(function)
    code = function.__code__
    found = {_source(code.co_filename)}
    used = {name: function.__globals__.get(name) for name in code.co_names}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    for name, value in (used | dict(zip(code.co_freevars, cells, strict=True))).items():
        if isinstance(value, int | float | np.generic | np.dtype):
            found.add(f"{name}={value!r}")
        elif isinstance(value, np.ndarray):
            found.add(f"{name}={fingerprint([str((value.dtype, value.shape)), value])}")
        elif isinstance(value, type) and issubclass(value, tuple):
            found.add(f"{name}={_spelled(value)}")
        elif getattr(value, "__name__", None) == "_lextree.simd":
            found |= {_source(_HERE / "vectors.py"), _source(_HERE.parent / "simd.py")}
        elif callable(value) and (callee := getattr(value, "py_func", function)) not in visited:
            found |= _ingredients(callee, visited)
    return found


@cache
def _source(filename: str | Path) -> str:
    return fingerprint([Path(filename)])
