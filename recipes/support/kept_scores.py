"""A slow scorer that never scores the same samples twice."""

import hashlib
from pathlib import Path

import numpy as np

from _lextree.files import atomic_write
from acoustic.scorer import Scorer


class KeptScores:
    """A `Scorer` with CTC labels that keeps its results in `folder`."""

    def __init__(self, scorer: Scorer, folder: Path) -> None:
        self._scorer, self._folder = scorer, folder
        self.sample_rate, self.frame_rate = scorer.sample_rate, scorer.frame_rate
        self.units, self.blank = scorer.units, getattr(scorer, "blank", None)

    def score(self, samples: np.ndarray) -> list[np.ndarray]:
        """One block."""
        path = self._folder / f"{hashlib.sha256(samples.tobytes()).hexdigest()[:24]}.npy"
        if not path.exists():
            with atomic_write(path) as stream:
                np.save(stream, np.concatenate(list(map(np.copy, self._scorer.score(samples)))))
        return [np.load(path)]
