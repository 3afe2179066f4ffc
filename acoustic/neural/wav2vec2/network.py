"""A model of the family, converted once into the cache and run from there."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import Ingredient, cached
from _lextree.errors import log
from acoustic.neural.network import Window, WindowedStream
from acoustic.neural.runtime import import_runtime, open_session
from acoustic.neural.wav2vec2.architecture import Architecture, read_architecture
from acoustic.neural.wav2vec2.encoder import FeatureEncoder
from acoustic.neural.wav2vec2.live import CachedStream
from acoustic.neural.wav2vec2.transformer import Transformer
from acoustic.scorer import ScoreStream

_CONVERTER = ("architecture.py", "checkpoint.py", "conversion.py", "graph.py")


class Wav2Vec2Network:
    def __init__(
        self, config: Path, weights: Sequence[Path], normalize: bool, quantize: bool
    ) -> None:
        import_runtime()
        self._config = read_architecture(config)
        bundle = _converted(self._config, weights, quantize)
        names = bundle.arrays.keys() & {"kernel", "bias", "gain", "shift"}
        # Copies, so that the mapped file can go once the runtime has its own.
        first = {name: bundle.arrays[name].copy() for name in names}
        self._encoder = FeatureEncoder(self._config, _open(bundle, "encoder"), first, normalize)
        self._transformer = Transformer(self._config, _open(bundle, "transformer"))
        self.hop = self._config.feature_hop * self._config.subsampling
        self.outputs: int = bundle.meta["outputs"]

    def run(self, samples: np.ndarray) -> np.ndarray:
        if not self._encoder.count_frames(len(samples)):
            return np.empty((0, self.outputs), np.float32)
        features = self._encoder.encode(samples, self._encoder.measure(samples))
        return self._transformer.run(features, self._transformer.no_past)[0]

    def stream(self, window: Window) -> ScoreStream:
        if self._config.add_adapter:  # its convolutions need the outputs of earlier frames too
            return WindowedStream(self, window)
        return CachedStream(self._config, self._encoder, self._transformer, window)


def _converted(config: Architecture, weights: Sequence[Path], quantize: bool) -> Bundle:
    def build() -> Bundle:
        from acoustic.neural.wav2vec2.checkpoint import Checkpoint
        from acoustic.neural.wav2vec2.conversion import convert

        log.info("converting the model for ONNX Runtime, once")
        return convert(config, Checkpoint(weights), quantize)

    ingredients: list[Ingredient] = [repr(config), quantize]
    ingredients += [Path(__file__).with_name(name) for name in _CONVERTER]
    for path in weights:  # hashing their contents would take longer than decoding a clip
        status = path.stat()
        ingredients += [str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return cached("neural", ingredients, build)


def _open(bundle: Bundle, graph: str) -> Any:
    prefix = f"{graph}/"
    weights = {
        name.removeprefix(prefix): array
        for name, array in bundle.arrays.items()
        if name.startswith(prefix)
    }
    return open_session(bundle.arrays[graph].tobytes(), weights)
