"""Our own linker takes what kernels need, and leaves all else to LLVM's."""

import ctypes
import platform
import sys

import llvmlite.binding as binding
import numpy as np
import pytest

from _lextree.jit import elf, keys, llvm
from _lextree.kernels import lean_kernel

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="only LLVM links here"
)
READER = "@table = {} [2 x i32] [i32 5, i32 7]\n" + (
    "define i32 @{}(i64 %i) {{ %at = getelementptr i32, ptr @table, i64 %i\n"
    "%value = load volatile i32, ptr %at\n ret i32 %value }}"
)
CALLER = "declare i32 @absent()\ndefine i32 @f() { %x = call i32 @absent()\n ret i32 %x }"
TABLE = np.arange(3)


def compiled(assembly, machine=None):
    return (machine or llvm.target_machine()).emit_object(binding.parse_assembly(assembly))


def call(address, argument):
    return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64)(address)(argument)


def test_constants_are_found():
    address, _memory = elf.link(compiled(READER.format("internal constant", "f")), "f")
    assert (call(address, 0), call(address, 1)) == (5, 7)


def test_a_variable_is_left_to_llvm():
    code = compiled(READER.format("internal global", "with_variable"))
    with pytest.raises(elf.Unlinkable):
        elf.link(code, "with_variable")
    assert call(llvm.link(code, "with_variable", [])[0], 1) == 7


def test_what_it_does_not_know_is_refused():
    plain, native = READER.format("constant", "f"), llvm.target_machine()
    relative = binding.Target.from_triple(native.triple).create_target_machine(
        reloc="pic", codemodel="small"
    )
    code = compiled(plain)
    for_arm, for_windows = code[:18] + b"\xb7\0" + code[20:], b"\x64\x86" + code[2:]
    for refused in (compiled(CALLER), compiled(plain, relative), for_arm, for_windows):
        with pytest.raises(elf.Unlinkable):
            elf.link(refused, "f")


def test_a_system_that_forbids_executable_pages_is_left_to_llvm(monkeypatch):
    monkeypatch.setattr(ctypes.pythonapi, "mprotect", lambda *_: -1)
    with pytest.raises(elf.Unlinkable):
        elf.link(compiled(READER.format("constant", "f")), "f")


@lean_kernel
def _looks_up(index):
    return TABLE[index]


def test_a_key_changes_with_types_tables_and_the_processor(monkeypatch):
    def key(*arguments):
        keys._toolchain.cache_clear()
        return keys.kernel_key(_looks_up, keys.kind_of(arguments))

    grid = np.zeros((2, 2))
    found = [key(value) for value in (1, 1.0, grid, grid.T, grid[0], grid.astype("f4"))]
    assert key(2) == found[0]
    assert key(grid[:1]) == key(grid)  # one row is in both orders, which numba takes as C's
    with monkeypatch.context() as patch:
        patch.setitem(globals(), "TABLE", TABLE + 1)
        found.append(key(1))
        patch.setenv("NUMBA_CPU_NAME", "k8")
        found.append(key(1))
    assert key(1) == found[0]
    assert len(set(found)) == len(found)
