"""Senone scores of live audio."""

from collections.abc import Callable, Iterator

import numpy as np

from acoustic.features.live import FeatureStream

ScoreBlocks = Callable[[np.ndarray], Iterator[np.ndarray]]


class SenoneStream:
    """The `ScoreStream` of an HMM model.

    An odd frame waits for the next, so that frames pair up alike however the audio is cut.
    """

    def __init__(self, features: FeatureStream, score_blocks: ScoreBlocks) -> None:
        self.features, self._score_blocks = features, score_blocks
        self._held: list[np.ndarray] = []

    def push(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        frames = np.concatenate([*self._held, self.features.push(samples)])
        paired = len(frames) // 2 * 2
        self._held = [frames[paired:]]
        return self._score_blocks(frames[:paired])

    def finish(self) -> Iterator[np.ndarray]:
        held, self._held = self._held, []
        return self._score_blocks(np.concatenate([*held, self.features.finish()]))
