"""Scoring live audio in overlapping windows, without computing the left context again.

Each step runs the transformer on its frames and on those to their right. They attend to the keys
and values that earlier steps left. So seconds of context cost little more than none.
"""

import numpy as np

from acoustic.neural.network import Window
from acoustic.neural.wav2vec2.architecture import Architecture
from acoustic.neural.wav2vec2.encoder import FeatureEncoder, Moments
from acoustic.neural.wav2vec2.transformer import Transformer

#: The level and colour of the sound are averaged over about this many frames.
_MOMENT_FRAMES = 500


class CachedStream:
    def __init__(
        self,
        config: Architecture,
        encoder: FeatureEncoder,
        transformer: Transformer,
        window: Window,
    ) -> None:
        self._encoder, self._transformer, self._window = encoder, transformer, window
        self._hop, self._field = config.feature_hop, config.receptive_field
        self._moments: Moments | None = None  # they carry over to the next utterance
        self._samples: np.ndarray
        self._begin()

    def push(self, samples: np.ndarray) -> list[np.ndarray]:
        self._samples = np.concatenate([self._samples, samples], dtype=np.float32)
        _, step, right = self._window
        blocks = []
        while self._encoder.count_frames(len(self._samples)) >= step + right:
            blocks.append(self._score(step, step + right))
        return blocks

    def finish(self) -> list[np.ndarray]:
        frames = self._encoder.count_frames(len(self._samples))
        blocks = [self._score(frames, frames)] if frames else []
        self._begin()
        return blocks

    def _begin(self) -> None:
        self._samples = np.empty(0, np.float32)  # from the first frame that has no scores yet
        self._measured = 0  # how many of its frames are in the moments
        self._past = self._transformer.no_past

    def _score(self, count: int, heard: int) -> np.ndarray:
        """The next `count` frames, in a window of `heard`."""
        window = self._samples[: (heard - 1) * self._hop + self._field]
        if heard > self._measured:
            self._update_moments(window[self._measured * self._hop :])
        assert self._moments is not None
        # The frames that were right context are encoded again, as the moments now know more.
        features = self._encoder.encode(window, self._moments)
        scores, self._past = self._transformer.run(features, self._past, count, self._window.left)
        self._samples, self._measured = self._samples[count * self._hop :], heard - count
        return scores[:count]

    def _update_moments(self, samples: np.ndarray) -> None:
        moments = self._encoder.measure(samples)
        if self._moments is not None:
            decay = np.exp(-len(samples) / self._hop / _MOMENT_FRAMES)
            pairs = zip(self._moments, moments, strict=True)
            moments = Moments(*(decay * old + new for old, new in pairs))
        self._moments = moments
