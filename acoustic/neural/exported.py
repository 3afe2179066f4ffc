"""A ready ONNX model that takes a waveform."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from _lextree.errors import InputError, examples
from _lextree.hub import damaged
from acoustic.neural.network import Window, WindowedStream
from acoustic.neural.runtime import import_runtime, open_session
from acoustic.neural.settings import Preprocessing

_TYPES = {
    "tensor(float)": np.float32,
    "tensor(float16)": np.float16,
    "tensor(double)": np.float64,
    "tensor(int64)": np.int64,
    "tensor(int32)": np.int32,
    "tensor(bool)": np.bool_,
}
_SHORTEST_SECONDS = 0.1  # shorter input is padded, since convolutions refuse it


def choose_export(files: Sequence[str]) -> str | None:
    """Which of a folder's files is its ONNX model."""
    exports = [file for file in files if file.endswith(".onnx")]
    for usual in ("model.onnx", "onnx/model.onnx"):
        if usual in exports:
            return usual
    if len(exports) > 1:
        raise InputError(f"has several ONNX files ({examples(exports)}): name one model.onnx")
    return exports[0] if exports else None


class ExportedNetwork:
    """Finds the layout of the model's output and its frame rate by running it twice."""

    def __init__(self, path: Path, preprocessing: Preprocessing) -> None:
        self._path, self._preprocessing = path, preprocessing
        import_runtime()
        try:
            self._session = open_session(path)
        except Exception as error:  # ONNX Runtime's errors share no narrower class
            raise damaged(path, error) from None
        self._inputs = self._session.get_inputs()
        self._check_inputs()
        rate = preprocessing.sample_rate
        noise = np.random.default_rng(0).normal(0, 0.1, 2 * rate).astype(np.float32)
        # 0.96 s is a whole number of frames at all the usual rates.
        added = round(0.96 * rate)
        short, long = self._output(noise[: rate // 2]), self._output(noise[: rate // 2 + added])
        grown = np.flatnonzero(np.subtract(long.shape, short.shape))
        if len(grown) != 1 or long.squeeze().ndim != 2:
            raise InputError(f"must give scores [frame, label], not the shape {long.shape}", path)
        self._time_axis = int(grown[0])
        frames = long.shape[self._time_axis]
        self.hop = round(added / (frames - short.shape[self._time_axis]))
        self.outputs = long.size // frames
        rows = self._by_frame(long)
        self._gives_probabilities = rows.min() >= 0 and np.allclose(rows.sum(1), 1, atol=1e-2)

    def run(self, samples: np.ndarray) -> np.ndarray:
        if len(samples) < self.hop:
            return np.empty((0, self.outputs), np.float32)
        if self._preprocessing.normalize:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
        missing = round(_SHORTEST_SECONDS * self._preprocessing.sample_rate) - len(samples)
        scores = self._by_frame(self._output(np.pad(samples, (0, max(missing, 0)))))
        if missing > 0:
            scores = scores[: len(samples) // self.hop]
        if self._gives_probabilities:
            scores = np.log(np.maximum(scores, np.finfo(np.float32).tiny))
        return scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)

    def stream(self, window: Window) -> WindowedStream:
        # Here the left context is computed again at each step, so only a short one is affordable.
        left = min(window.left, 2 * self._preprocessing.sample_rate // self.hop)
        return WindowedStream(self, window._replace(left=left))

    def _check_inputs(self) -> None:
        """One waveform of any length, and beside it only its mask or its length."""
        waveforms = [each for each in self._inputs if _is_real(each.type)]
        if len(waveforms) == 1 and all(each.type in _TYPES for each in self._inputs):
            *outer, length = waveforms[0].shape or [0]
            if not isinstance(length, int) and all(n == 1 for n in outer if isinstance(n, int)):
                return
        found = ", ".join(f"{each.name} {each.shape}" for each in self._inputs)
        raise InputError(
            f"must take one waveform of any length, [batch, sample], but takes {found}", self._path
        )

    def _output(self, samples: np.ndarray) -> np.ndarray:
        feed: dict[str, np.ndarray] = {}
        for each in self._inputs:
            rank = len(each.shape)
            if _is_real(each.type):
                value = samples.reshape([1] * (rank - 1) + [-1])
            elif rank == 2:
                value = np.ones((1, len(samples)))
            else:
                value = np.full([1] * rank, len(samples))
            feed[each.name] = value.astype(_TYPES[each.type])
        try:
            outputs = self._session.run(None, feed)
        except Exception as error:
            raise InputError(f"does not run on a waveform ({error})", self._path) from None
        names = [each.name for each in self._session.get_outputs()]
        return np.asarray(outputs[names.index("logits") if "logits" in names else 0])

    def _by_frame(self, output: np.ndarray) -> np.ndarray:
        rows = np.moveaxis(output, self._time_axis, 0).reshape(-1, self.outputs)
        return np.ascontiguousarray(rows, np.float32)


def _is_real(onnx_type: str) -> bool:
    return "float" in onnx_type or "double" in onnx_type
