"""LLVM's code generator and linker, for the processor that this process runs on."""

import ctypes
import os
from functools import cache
from typing import Any

import llvmlite.binding as llvm


def processor() -> tuple[str, str]:
    """The name and features of the processor to compile for. numba's variables override them."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    return name or llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """A code generator whose objects can be loaded at any address."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(*processor(), reloc=relocation, jit=True)


def link(code: bytes, entry: str, python_symbols: list[str]) -> tuple[int, object]:
    """The address of a function, and what must live for as long as it is used."""
    engine = _engine()
    for name in python_symbols:
        llvm.add_symbol(name, ctypes.addressof(ctypes.c_char.in_dll(ctypes.pythonapi, name)))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(entry), engine


@cache
def _engine() -> Any:
    machine = target_machine()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
