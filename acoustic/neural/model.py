"""A neural acoustic model, as a `Scorer`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from _lextree.errors import InputError, StrPath
from _lextree.hub import CONFIG, files_in, is_hub_name, model_folder
from acoustic.neural.contents import files_to_fetch, find_contents
from acoustic.neural.exported import ExportedNetwork
from acoustic.neural.labels import read_labels
from acoustic.neural.network import Network, Window, WindowedStream
from acoustic.neural.runtime import import_runtime
from acoustic.neural.settings import card_language, read_preprocessing, read_settings
from acoustic.neural.wav2vec2.network import Wav2Vec2Network
from acoustic.scorer import ScoreStream

#: Attention takes time with the square of the length, so longer input is heard in windows.
WHOLE_SECONDS = 40.0
_WINDOW_SECONDS = (3.0, 24.0, 3.0)
DEFAULT_DELAY = 0.9
_LIVE_LEFT_SECONDS = 6.0
#: The delay is a step and its right context. That is computed twice, so it is kept short.
_LIVE_RIGHT_SHARE, _LIVE_RIGHT_SECONDS = 0.6, 1.0


class NeuralModel:
    """Log probabilities of CTC labels. Threads may share one, and it survives fork and pickle.

    `units` are the labels, `blank` is the index of the blank, `language` is an ISO 639 code or
    None if unknown, and `folder` holds the model's files.
    """

    def __init__(
        self,
        name: StrPath,
        *,
        language: str | None = None,
        quantize: bool = True,
        delay: float = DEFAULT_DELAY,
    ) -> None:
        import_runtime()
        self.delay = delay
        choose = partial(files_to_fetch, language=language)
        self.folder = model_folder(name, choose, extra="neural", variant=language or "")
        source = name if is_hub_name(name) else self.folder.absolute()
        self._arguments = (source, language, quantize)
        try:
            contents = find_contents(self.folder, files_in(self.folder), language)
            spoken = contents.adapter or _own_language(self.folder, language)
        except InputError as error:
            raise InputError(error.cause, error.path or name) from None
        preprocessing = read_preprocessing(self.folder)
        self._network: Network
        if contents.export:
            self._network = ExportedNetwork(self.folder / contents.export, preprocessing)
        else:
            weights = [self.folder / file for file in contents.weights]
            config = self.folder / CONFIG
            self._network = Wav2Vec2Network(config, weights, preprocessing.normalize, quantize)
        self.units, self.blank = read_labels(self.folder, self._network.outputs, spoken)
        spoken = spoken or card_language(self.folder)
        self.language = spoken.partition("-")[0].lower() if spoken else None
        self.sample_rate = preprocessing.sample_rate
        self.frame_rate = self.sample_rate / self._network.hop

    @property
    def delay(self) -> float:
        """Seconds from a sound to its scores, in the streams that are opened from now on."""
        return self._delay

    @delay.setter
    def delay(self, seconds: float) -> None:
        self._delay = _checked_delay(seconds)

    def score(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        """Blocks of log probabilities [frame, label]. Less than a frame of samples gives none."""
        samples = np.asarray(samples, np.float32)
        if samples.ndim != 1 or not np.isfinite(samples).all():
            raise InputError("the samples must be one channel of finite numbers")
        whole = round(WHOLE_SECONDS * self.sample_rate)
        if len(samples) <= whole:
            if len(scores := self._network.run(samples)):
                yield scores
            return
        windows = WindowedStream(self._network, Window(*map(self._frames, _WINDOW_SECONDS)))
        for start in range(0, len(samples), whole):
            yield from windows.push(samples[start : start + whole])
        yield from windows.finish()

    def stream(self, delay: float | None = None) -> ScoreStream:
        """Scores for live audio, each given at most `delay` seconds after its frame was heard.

        A longer delay gives fewer errors for less CPU. The default is the model's `delay`.
        """
        delay = self.delay if delay is None else _checked_delay(delay)
        right = self._frames(min(_LIVE_RIGHT_SHARE * delay, _LIVE_RIGHT_SECONDS))
        step = max(self._frames(delay) - right, 1)
        return self._network.stream(Window(self._frames(_LIVE_LEFT_SECONDS), step, right))

    def __reduce__(self) -> tuple[Any, ...]:
        """It travels as its name, and is loaded again where it arrives."""
        name, language, quantize = self._arguments
        return partial(NeuralModel, language=language, quantize=quantize, delay=self.delay), (name,)

    def _frames(self, seconds: float) -> int:
        return max(1, round(seconds * self.frame_rate))


def load_neural_model(
    name_or_folder: StrPath,
    *,
    language: str | None = None,
    quantize: bool = True,
    delay: float = DEFAULT_DELAY,
) -> NeuralModel:
    """A model of the wav2vec2 family by Hugging Face name or folder, or a folder with ONNX.

    `language` chooses the adapter of an MMS model, and for another says what it speaks. Without
    `quantize` it computes in float32. `delay` is that of its live streams, in seconds.
    """
    return NeuralModel(name_or_folder, language=language, quantize=quantize, delay=delay)


def _own_language(folder: Path, wanted: str | None) -> str | None:
    """Without an adapter's file, the weights are those of the tokenizer's own language."""
    built_in = read_settings(folder / "tokenizer_config.json").get("target_lang")
    if not isinstance(built_in, str):
        return wanted
    if wanted not in (None, built_in):
        raise InputError(f"has no adapter for the language {wanted}; it speaks only {built_in}")
    return built_in


def _checked_delay(delay: float) -> float:
    if not 0.1 <= delay <= 30:
        raise InputError(f"the delay must be 0.1 to 30 seconds, not {delay}")
    return delay
