"""Senone scores of live audio."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from acoustic.features.live import FeatureStream


@dataclass(frozen=True)
class SenoneStream:
    """The `ScoreStream` of an HMM model."""

    features: FeatureStream
    score_blocks: Callable[[np.ndarray], Iterator[np.ndarray]]

    def push(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        return self.score_blocks(self.features.push(samples))

    def finish(self) -> Iterator[np.ndarray]:
        return self.score_blocks(self.features.finish())
