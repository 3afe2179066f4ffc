"""Linking an object file on x86-64 Linux, which spares the 50 MB that LLVM's linker comes with.

A kernel is code and constants, and refers to everything by its absolute address. So linking is
copying the sections, and writing those addresses in.
"""

import ctypes
import mmap
import struct
import sys

import numpy as np

_SECTION = np.dtype(
    [
        *[("name", "<u4"), ("type", "<u4"), ("flags", "<u8"), ("address", "<u8")],
        *[("offset", "<u8"), ("size", "<u8"), ("link", "<u4"), ("info", "<u4")],
        *[("alignment", "<u8"), ("entry_size", "<u8")],
    ]
)
_SYMBOL = np.dtype(
    [("name", "<u4"), ("info", "<u2"), ("section", "<u2"), ("value", "<u8"), ("size", "<u8")]
)
_RELOCATION = np.dtype([("offset", "<u8"), ("type", "<u4"), ("symbol", "<u4"), ("addend", "<i8")])
_MAGIC, _X86_64 = b"\x7fELF\x02\x01", 62
_PROGRAM_BITS, _SYMBOLS, _RELOCATIONS = 1, 2, 4  # types of section
_WRITABLE, _ALLOCATED = 1, 2  # their flags
_UNDEFINED, _ABSOLUTE_64 = 0, 1


class Unlinkable(Exception):
    """The file or the system needs a real linker."""


def link(code: bytes, entry: str) -> tuple[int, mmap.mmap]:
    """The address of a function, and the memory that must live for as long as it is used."""
    if sys.platform != "linux" or struct.unpack_from("<6s12xH", code) != (_MAGIC, _X86_64):
        raise Unlinkable
    table_offset, count = struct.unpack_from("<Q12xH", code, 40)
    sections = np.frombuffer(code, _SECTION, count, table_offset)
    is_kept = (sections["type"] == _PROGRAM_BITS) & (sections["flags"] & _ALLOCATED > 0)
    alignments = np.maximum(sections["alignment"], 1)
    is_misplaced = (sections["offset"] % alignments > 0) | (alignments > mmap.PAGESIZE)
    is_variable = (sections["flags"] & _WRITABLE > 0) & (sections["size"] > 0)
    if (is_variable | (is_kept & is_misplaced)).any():
        raise Unlinkable

    def rows(section: np.void, dtype: np.dtype) -> list[tuple[int, ...]]:
        return np.frombuffer(
            code, dtype, section["size"] // dtype.itemsize, section["offset"]
        ).tolist()

    # The file aligns its sections as memory must, so its own layout serves.
    memory = mmap.mmap(-1, len(code), access=mmap.ACCESS_COPY)
    memory[:] = code
    base, starts = ctypes.addressof(ctypes.c_char.from_buffer(memory)), sections["offset"].tolist()
    (symbol_table,) = sections[sections["type"] == _SYMBOLS]
    names, addresses = [], []
    for name, _, section, value, _ in rows(symbol_table, _SYMBOL):
        first = starts[symbol_table["link"]] + name
        names.append(code[first : code.index(0, first)].decode())
        if section == _UNDEFINED:
            addresses.append(_in_process(names[-1]) if name else 0)
        else:
            addresses.append(base + starts[section] + value if section < count else 0)

    for table in sections[sections["type"] == _RELOCATIONS]:
        if not is_kept[table["info"]]:
            continue  # as for unwinding, which nothing does
        for offset, kind, symbol, addend in rows(table, _RELOCATION):
            if kind != _ABSOLUTE_64 or not addresses[symbol]:
                raise Unlinkable
            struct.pack_into(
                "<Q", memory, starts[table["info"]] + offset, addresses[symbol] + addend
            )
    protection = mmap.PROT_READ | mmap.PROT_EXEC
    if ctypes.pythonapi.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(code)), protection):
        raise Unlinkable
    return addresses[names.index(entry)], memory


def _in_process(name: str) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.in_dll(ctypes.pythonapi, name))
    except ValueError:
        raise Unlinkable from None
