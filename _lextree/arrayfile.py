"""Named arrays in one memory-mapped file: the container of our binary formats and caches.

8 bytes   magic
uint32    CRC-32 of all that follows
uint32    length of the header
header    JSON: kind, version, meta, and each array's dtype, shape and offset
arrays    little-endian, each on a 64-byte boundary
"""

import json
import math
import mmap
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from _lextree.errors import InputError, StrPath
from _lextree.files import atomic_write

MAGIC = b"\x89lextree"
_ALIGNMENT = 64
_UINT32 = struct.Struct("<I")


class Bundle(NamedTuple):
    """What a file holds: plain JSON values, and arrays by name."""

    meta: dict[str, Any]
    arrays: Mapping[str, np.ndarray]


def write_bundle(path: StrPath, kind: str, version: int, bundle: Bundle) -> None:
    """Write atomically."""
    checksum = 0
    for piece in _pieces(kind, version, bundle):
        checksum = zlib.crc32(piece, checksum)
    with atomic_write(path) as stream:
        stream.write(MAGIC + _UINT32.pack(checksum))
        stream.writelines(_pieces(kind, version, bundle))


def read_bundle(
    path: StrPath, kind: str, newest_version: int, *, check: bool = True
) -> tuple[int, Bundle]:
    """The file's format version and contents. A damaged, foreign or newer file is refused.

    The arrays are copy-on-write. Processes share their pages, and numba sees them as ordinary
    arrays, so one compiled kernel serves both loaded and freshly built data. Without `check`
    the checksum is trusted.
    """
    with Path(path).open("rb") as stream:
        if stream.read(len(MAGIC)) != MAGIC:
            raise InputError(f"not a lextree {kind} file", path)
        if check and stream.read(_UINT32.size) != _UINT32.pack(_checksum_of_rest(stream)):
            raise InputError("the file is damaged or cut off: its checksum is wrong", path)
        mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    try:
        (length,) = _UINT32.unpack_from(mapped, 12)
        header = json.loads(mapped[16 : 16 + length])
        if header["kind"] != kind:
            raise InputError(f"holds a {header['kind']}, not a {kind}", path)
        if header["version"] > newest_version:
            raise InputError(
                f"is in version {header['version']} of the {kind} format, and this lextree reads "
                f"up to version {newest_version}: upgrade lextree",
                path,
            )
        arrays = {
            name: _view(mapped, 16 + length + offset, descr, shape)
            for name, (descr, shape, offset) in header["arrays"].items()
        }
        return header["version"], Bundle(header["meta"], arrays)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, struct.error) as error:
        raise InputError(f"the file's header is damaged ({error})", path) from None


def _pieces(kind: str, version: int, bundle: Bundle) -> Iterator[bytes | memoryview]:
    layout, offset = {}, 0
    for name, array in bundle.arrays.items():
        layout[name] = (dtype_to_descr(array.dtype), array.shape, offset)
        offset += array.nbytes + -array.nbytes % _ALIGNMENT
    fields = {"kind": kind, "version": version, "meta": bundle.meta, "arrays": layout}
    header = json.dumps(fields).encode()
    header += b" " * (-(16 + len(header)) % _ALIGNMENT)
    yield _UINT32.pack(len(header)) + header
    for array in bundle.arrays.values():
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        yield bytes(-array.nbytes % _ALIGNMENT)


def _checksum_of_rest(stream: BinaryIO) -> int:
    # Read, not mapped, so that pages which are never used do not stay resident.
    checksum = 0
    while chunk := stream.read(1 << 18):
        checksum = zlib.crc32(chunk, checksum)
    return checksum


def _view(mapped: mmap.mmap, offset: int, descr: Any, shape: list[int]) -> np.ndarray:
    if not isinstance(descr, str):
        descr = [tuple(field) for field in descr]
    return np.frombuffer(mapped, descr_to_dtype(descr), math.prod(shape), offset).reshape(shape)
