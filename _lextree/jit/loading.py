"""Linking cached machine code into this process, as a built-in function."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any

from _lextree.arrayfile import Bundle
from _lextree.jit import elf

_TAKES_A_TUPLE = 1  # METH_VARARGS
_lock = threading.Lock()
_loaded: dict[str, Callable[..., Any]] = {}


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_function = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


def load_function(name: str, code: Bundle) -> Callable[..., Any]:
    """What `compile_standalone` made. It trusts its caller with the arguments' types."""
    symbol = code.meta["symbol"]
    with _lock:
        if symbol not in _loaded:
            address, memory = _link(code.arrays["object"].tobytes(), **code.meta)
            definition = _MethodDefinition(name.encode(), address, _TAKES_A_TUPLE)
            # The function points into both of these, and Python reads its definition when it frees
            # it. At exit that may be after this module's globals have gone, so they stay for good.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object((definition, memory)))
            _loaded[symbol] = _new_function(ctypes.byref(definition), None, None)
        return _loaded[symbol]


def _link(code: bytes, symbol: str, python_symbols: list[str]) -> tuple[int, object]:
    try:
        return elf.link(code, symbol)
    except elf.Unlinkable:
        from _lextree.jit import llvm

        return llvm.link(code, symbol, python_symbols)
