"""Linking cached machine code into this process, as a built-in function."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from _lextree.arrayfile import Bundle
from _lextree.jit.keys import processor

_TAKES_A_TUPLE = 1  # METH_VARARGS
_lock = threading.Lock()
_loaded: dict[str, tuple[Callable[..., Any], object]] = {}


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
            engine = _engine()
            for needed in code.meta["python_symbols"]:
                address = ctypes.addressof(ctypes.c_char.in_dll(ctypes.pythonapi, needed))
                llvm.add_symbol(needed, address)
            engine.add_object_file(llvm.ObjectFileRef.from_data(code.arrays["object"].tobytes()))
            engine.finalize_object()
            address = engine.get_function_address(symbol)
            definition = _MethodDefinition(name.encode(), address, _TAKES_A_TUPLE)
            # The function points into its definition, which must therefore live as long.
            _loaded[symbol] = _new_function(ctypes.byref(definition), None, None), definition
        return _loaded[symbol][0]


def target_machine() -> Any:
    """LLVM's code generator for this process."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    name, features = processor()
    return target.create_target_machine(name, features, reloc=relocation, jit=True)


@cache
def _engine() -> Any:
    machine = target_machine()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
