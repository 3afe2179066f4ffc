"""Writing an ONNX graph one operator at a time. Values are known by their names."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from _lextree.extras import import_extra
from acoustic.neural.runtime import PURPOSE

_RUNTIME_DOMAIN = "com.microsoft"
_RUNTIME_OPERATORS = {
    "DynamicQuantizeMatMul",
    "FastGelu",
    "Gelu",
    "MultiHeadAttention",
    "QuickGelu",
}
_LARGEST_INLINE_BYTES = 1024
_ROTATED = 32  # channels; a larger block gains little and costs time
_LARGEST_LEVEL = 127
_TINY = np.float32(1e-20)

Operand = str | np.ndarray | list[int] | int


class Graph:
    """The large weights stay outside it, in `weights`, since a graph holds at most 2 GB."""

    def __init__(self) -> None:
        self._onnx = import_extra("onnx", "neural", PURPOSE)
        self._nodes: list[Any] = []
        self._inputs: list[Any] = []
        self._constants: list[Any] = []
        self.weights: dict[str, np.ndarray] = {}

    def input(self, name: str, shape: Sequence[int | None], dtype: type = np.float32) -> str:
        self._inputs.append(
            self._onnx.helper.make_tensor_value_info(name, self._type(dtype), shape)
        )
        return name

    def op(self, operator: str, *operands: Operand, **attributes: Any) -> str:
        return self._node(operator, operands, 1, attributes)[0]

    def split(self, value: str, sizes: list[int]) -> list[str]:
        """Cut the last axis into parts."""
        return self._node("Split", (value, sizes), len(sizes), {"axis": -1})

    def product(self, rows: str, matrix: np.ndarray, bias: np.ndarray) -> str:
        """rows @ matrix.T + bias."""
        return self.op("Add", self.op("MatMul", rows, matrix.T), bias)

    def byte_product(self, rows: str, matrix: np.ndarray, bias: np.ndarray) -> str:
        """`product` in 8 bits, with a scale for each row on both sides.

        Without VNNI, a processor adds two neighbouring products of bytes in 16 bits, which can
        saturate. Here no two neighbouring weights sum past 128, so it never does.
        """
        rows, matrix = self._rotate(rows, matrix)
        pair_sums = np.add.reduceat(matrix, np.arange(0, matrix.shape[1], 2), axis=1)
        scales = np.maximum(_peaks(matrix), _peaks(pair_sums)) / _LARGEST_LEVEL
        levels = np.rint(matrix / scales[:, None]).astype(np.int8)
        # The operator takes one scale for all rows, so they are levelled first.
        peaks = self.op("Max", self.op("ReduceMax", self.op("Abs", rows), [1]), np.array(_TINY))
        levelled = self.op("DynamicQuantizeMatMul", self.op("Div", rows, peaks), levels.T, scales)
        return self.op("Add", self.op("Mul", levelled, peaks), bias)

    def serialize(self, outputs: Sequence[str]) -> bytes:
        helper = self._onnx.helper
        described = [
            helper.make_tensor_value_info(n, self._type(np.float32), None) for n in outputs
        ]
        graph = helper.make_graph(self._nodes, "lextree", self._inputs, described, self._constants)
        versions = [helper.make_opsetid("", 18), helper.make_opsetid(_RUNTIME_DOMAIN, 1)]
        return helper.make_model(graph, opset_imports=versions, ir_version=8).SerializeToString()

    def _rotate(self, rows: str, matrix: np.ndarray) -> tuple[str, np.ndarray]:
        """Both sides times a Hadamard matrix, which leaves their product as it is.

        A few channels are twenty times the size of the rest, and would leave those only a few
        levels. This spreads each over a block of channels.
        """
        width = matrix.shape[1]
        size = math.gcd(width, _ROTATED)
        hadamard = np.ones((1, 1), np.float32)
        while len(hadamard) < size:
            hadamard = np.block([[hadamard, hadamard], [hadamard, -hadamard]])
        rotated = self.op("MatMul", self.op("Reshape", rows, [-1, size]), hadamard)
        matrix = (matrix.reshape(-1, size) @ (hadamard / size)).reshape(-1, width)
        return self.op("Reshape", rotated, [-1, width]), matrix

    def _node(
        self, operator: str, operands: Sequence[Operand], count: int, attributes: dict[str, Any]
    ) -> list[str]:
        inputs = [each if isinstance(each, str) else self._constant(each) for each in operands]
        outputs = [f"{operator}{len(self._nodes)}.{index}" for index in range(count)]
        domain = _RUNTIME_DOMAIN if operator in _RUNTIME_OPERATORS else ""
        make_node = self._onnx.helper.make_node
        self._nodes.append(make_node(operator, inputs, outputs, domain=domain, **attributes))
        return outputs

    def _constant(self, value: np.ndarray | list[int] | int) -> str:
        name, array = f"constant{len(self._constants)}", np.asarray(value, order="C")
        if array.nbytes <= _LARGEST_INLINE_BYTES:
            tensor = self._onnx.numpy_helper.from_array(array, name)
        else:
            self.weights[name] = array
            tensor = self._onnx.TensorProto(
                name=name,
                dims=array.shape,
                data_type=self._type(array.dtype),
                data_location=self._onnx.TensorProto.EXTERNAL,
                external_data=[{"key": "location", "value": "memory"}],
            )
        self._constants.append(tensor)
        return name

    def _type(self, dtype: Any) -> int:
        return self._onnx.helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


def _peaks(values: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(values).max(axis=-1), _TINY)
