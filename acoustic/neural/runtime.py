"""Starting ONNX Runtime."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from _lextree.extras import import_extra

PURPOSE = "a neural acoustic model"
_FATAL_ONLY = 4


def import_runtime() -> ModuleType:
    # Its official builds report to their maker unless told not to before they start.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    return import_extra("onnxruntime", "neural", PURPOSE)


def open_session(graph: bytes | Path, weights: Mapping[str, np.ndarray] | None = None) -> Any:
    """A session that computes in the calling thread, so it serves many and survives a fork."""
    runtime = import_runtime()
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # An arena keeps the largest input's memory for ever, which only our own graphs hold small.
    # They need one: their many aligned blocks fragment the C heap, to four times the memory.
    options.enable_cpu_mem_arena = isinstance(graph, bytes)
    options.enable_mem_pattern = False  # each length would get its own
    options.log_severity_level = _FATAL_ONLY
    # In the order written, and freeing each value once used: otherwise every layer's stay alive.
    options.execution_order = runtime.ExecutionOrder.PRIORITY_BASED
    options.enable_mem_reuse = False
    if weights:
        values = [runtime.OrtValue.ortvalue_from_numpy(array) for array in weights.values()]
        options.add_external_initializers(list(weights), values)
    return runtime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
