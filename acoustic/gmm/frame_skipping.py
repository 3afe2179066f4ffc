"""Scoring two frames at once, where the sound is steady.

Frames pair up from the first one on. A pair whose features differ little takes the scores of their
mean, which costs fewer errors than keeping one frame and dropping the other.
"""

from collections.abc import Callable, Iterator

import numpy as np

from acoustic.gmm.mixtures import Mixtures

ScoreBlocks = Callable[[np.ndarray], Iterator[np.ndarray]]


class FrameSkipper:
    """A pair is steady if its mean squared change is below `limit`, in a typical variance."""

    def __init__(self, score_blocks: ScoreBlocks, mixtures: Mixtures, limit: float) -> None:
        self._score_blocks, self._limit = score_blocks, limit
        self._precisions = 1 / np.median(mixtures.variances, axis=(0, 2))

    def score_blocks(self, features: np.ndarray) -> Iterator[np.ndarray]:
        """Log likelihoods [frame, senone], with a row for every frame."""
        changes = features[1::2] - features[:-1:2]
        firsts = 2 * np.flatnonzero((changes**2 * self._precisions).mean(axis=1) < self._limit)
        merged, repeats = features.copy(), np.ones(len(features), np.intp)
        merged[firsts] = (features[firsts] + features[firsts + 1]) / 2
        repeats[firsts], repeats[firsts + 1] = 2, 0
        merged, repeats = merged[repeats > 0], repeats[repeats > 0]
        for block in self._score_blocks(merged):
            yield block.repeat(repeats[: len(block)], axis=0)
            repeats = repeats[len(block) :]
