"""The files of numbers: Gaussians, mixture weights, transitions and the feature transform."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acoustic.sphinx.binary import BinaryReader

_BYTE_ORDER_MARK = 0x11223344
_LARGEST_PARAMETER = 1e12


def read_array(path: Path) -> np.ndarray:
    """A three-dimensional file: `mixture_weights`, `transition_matrices`, `feature_transform`."""
    reader = _open(path)
    shape = reader.integers(3)
    return _values(reader, shape, math.prod(shape)).reshape(shape)


def read_gaussians(path: Path) -> tuple[np.ndarray, tuple[int, ...]]:
    """`means` or `variances` as [codebook, feature, gaussian], and the width of each stream."""
    reader = _open(path)
    codebooks, streams, gaussians = reader.integers(3)
    widths = reader.integers(streams)
    total = codebooks * gaussians * sum(widths)
    values = _values(reader, [codebooks, streams, gaussians, *widths], total)
    blocks = np.split(
        values.reshape(codebooks, -1), np.cumsum(widths[:-1], dtype=int) * gaussians, 1
    )
    by_stream = [block.reshape(codebooks, gaussians, -1).transpose(0, 2, 1) for block in blocks]
    return np.ascontiguousarray(np.concatenate(by_stream, axis=1)), tuple(widths)


def array_bytes(values: np.ndarray) -> bytes:
    """The file that `read_array` reads."""
    return _file_bytes(values.shape, values)


def gaussian_bytes(values: np.ndarray, streams: Sequence[slice]) -> bytes:
    """The file that `read_gaussians` reads."""
    codebooks, _, gaussians = values.shape
    blocks = [values[:, stream].transpose(0, 2, 1).reshape(codebooks, -1) for stream in streams]
    widths = [stream.stop - stream.start for stream in streams]
    return _file_bytes([codebooks, len(streams), gaussians, *widths], np.hstack(blocks))


def read_sendump(path: Path, streams: int) -> np.ndarray:
    """Mixture weights [senone, stream, gaussian] from their logs, quantised to 8 or 4 bits."""
    reader = BinaryReader(path)
    header = _sendump_header(reader)
    reader.require(header.get("feature_count", streams) == streams, "wrong number of streams")
    clustered = header.get("cluster_count", 0) != 0
    if clustered:
        gaussians, senones = header.get("mixture_count", 0), header.get("model_count", 0)
        reader.require(header["cluster_count"] in (15, 16), "cluster_count must be 0, 15 or 16")
        levels = reader.array(np.uint8, 16)
    else:
        gaussians, senones = reader.integers(2)
        levels = np.arange(256)
    reader.require(gaussians > 0 and senones > 0, "the header counts no weights")
    if header.get("cluster_bits", 8) == 4:
        pairs = reader.array(np.uint8, streams, gaussians, (senones + 1) // 2)
        codes = np.stack([pairs & 15, pairs >> 4], axis=-1).reshape(streams, gaussians, -1)
    else:
        codes = reader.array(np.uint8, streams, gaussians, senones)
    reader.require(codes.max() < len(levels), "a weight is not among the clusters")
    weights = (1.0001 ** (-1024.0 * levels)).astype(np.float32)
    return weights[codes[..., :senones].transpose(2, 0, 1)]


def _sendump_header(reader: BinaryReader) -> dict[str, int]:
    reader.detect_byte_order(range(1, 1000))
    header = {}
    while length := reader.integers(1)[0]:
        text = reader.array(np.uint8, length).tobytes().rstrip(b"\0").decode("ascii", "replace")
        name, _, value = text.partition(" ")
        if value.isdigit() and len(value) < 10:
            header[name] = int(value)
    return header


def _open(path: Path) -> BinaryReader:
    reader = BinaryReader(path)
    reader.until(b"endhdr\n", "the Sphinx header")
    reader.detect_byte_order(range(_BYTE_ORDER_MARK, _BYTE_ORDER_MARK + 1))
    reader.integers(1)
    return reader


def _values(reader: BinaryReader, sizes: Sequence[int], total: int) -> np.ndarray:
    reader.require(min(sizes) > 0 and reader.integers(1) == [total], "the header's counts disagree")
    values = reader.array(np.float32, total).astype(np.float32)
    reader.require(np.isfinite(values).all(), "holds values that are not finite")
    reader.require(np.abs(values).max() < _LARGEST_PARAMETER, "holds absurdly large values")
    return values


def _file_bytes(sizes: Sequence[int], values: np.ndarray) -> bytes:
    counts = np.array([_BYTE_ORDER_MARK, *sizes, values.size], "<i4")
    return b"s3\nversion 1.0\n  endhdr\n" + counts.tobytes() + values.astype("<f4").tobytes()
