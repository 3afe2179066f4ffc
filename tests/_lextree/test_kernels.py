import math
import pickle
import platform
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from _lextree import simd
from _lextree.jit import elf
from _lextree.kernels import inline, kernel, lean_kernel

ROW = np.dtype([("weight", "f8"), ("lanes", "f4", (4,))])


class Parts(NamedTuple):
    rows: np.ndarray
    grid: np.ndarray
    scale: float


@inline
def _cell(parts, row, column):
    return parts.grid[row, column] * parts.scale


@lean_kernel
def _mixed(parts, flag, small, nothing=None):
    parts.rows[1].weight = _cell(parts, 1, 2) + parts.grid.size
    return np.int32(-small), np.float32(flag) + np.float32(0.5), np.uint64(1) << np.uint64(63)


@lean_kernel
def _steps(step):
    return len(range(0, 10, step)) > 2


@lean_kernel
def _calls_c(value, unused):
    return math.log(value) * math.sin(value) + 0.375


@lean_kernel
def _needs_numba(value):
    return math.gamma(value), value > 0


@kernel
def _allocating(count):
    return np.full(count, _steps(1))


@lean_kernel
def _vectors(floats, indices, rows, out):
    values, order = simd.load(floats, 1, 8), simd.load(indices, 0, 8)
    simd.prefetch(floats, 1 << 30)
    simd.store(out, 0, simd.gather(floats, simd.as_int32(order)))
    simd.store(out, 8, simd.shift_up(values, 2, 7))
    simd.store(out, 16, simd.multiply_add(values, values, 1) / 2 - values * 3)
    simd.store(out, 24, simd.where(values > 0, simd.maximum(values, 0.5), -1))
    simd.store(out, 32, simd.to_float32((simd.lane_numbers(8) + 3 << 2 >> 1) & 14))
    simd.store(out, 40, simd.every_other(simd.join(simd.load(floats, 0, 8), values)))
    simd.store(out, 48, simd.as_float32(simd.as_int32(simd.full(8, floats[3]))))
    positive = simd.bits(values > 0)
    return positive, simd.lowest_bit(positive), simd.largest(simd.load_field(rows[1].lanes))


@pytest.mark.parametrize("layout", [lambda grid: grid, lambda grid: grid[::-1, ::2]])
def test_a_lean_kernel_takes_and_gives_what_its_python_would(layout):
    grid = layout(np.arange(24, dtype=np.int16).reshape(4, 6))
    parts = Parts(np.zeros(2, ROW), grid, 0.25)
    assert _mixed(parts, True, small=np.int8(-7)) == (7, 1.5, 1 << 63)
    assert parts.rows["weight"].tolist() == [0, grid[1, 2] / 4 + grid.size]


@pytest.mark.parametrize("linker", ["ours", "LLVM's"])
def test_either_linker_finds_constants_and_the_c_library(linker, monkeypatch):
    def refuse(*_):
        raise elf.Unlinkable

    if linker == "ours" and (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("only LLVM links here")
    monkeypatch.setattr(
        "_lextree.jit.llvm.link" if linker == "ours" else "_lextree.jit.elf.link", refuse
    )
    unused = {"ours": 0, "LLVM's": 0.0}[linker]  # a version each
    assert _calls_c(2.0, unused) == pytest.approx(math.log(2) * math.sin(2) + 0.375)


def test_a_failure_inside_a_lean_kernel_is_an_exception():
    assert (_steps(1), _steps(5)) == (True, False)
    with pytest.raises(ValueError, match="kernel"):
        _steps(0)


def test_machine_code_outlives_the_module_that_loaded_it():
    """At exit, Python empties modules in any order."""
    code = """
from _lextree.jit import loading
from tests._lextree.test_kernels import _steps
assert _steps(1)
loading._loaded.clear()
assert _steps(1)
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


def test_kernels_that_need_numba_get_it():
    assert _needs_numba(5.0) == (24, True)
    assert pickle.loads(pickle.dumps(_allocating))(2).tolist() == [True, True]


def test_vector_functions_agree_with_numpy():
    rng = np.random.default_rng(1)
    floats, indices = rng.normal(size=16).astype(np.float32), rng.integers(0, 16, 8, np.uint16)
    floats[1], rows, out = -1, np.zeros(2, ROW), np.zeros((7, 8), np.float32)
    rows["lanes"][1], values = (1, -2, 9, 3), floats[1:9]
    positive = np.flatnonzero(values > 0)
    assert _vectors(floats, indices, rows, out) == ((1 << positive).sum(), positive[0], 9)
    expected = [
        floats[indices],
        [7, 7, *values[:-2]],
        (values**2 + 1) / 2 - 3 * values,
        np.where(values > 0, np.maximum(values, 0.5), -1),
        (np.arange(8) + 3 << 1) & 14,
        [*floats[:8:2], *values[::2]],
        [floats[3]] * 8,
    ]
    np.testing.assert_allclose(out, expected, atol=1e-6)
