"""An acoustic model as it best hears a few words amid silence."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from acoustic.gmm.live import SenoneStream
from acoustic.gmm.model import AcousticModel
from acoustic.scorer import Scorer


def attentive(scorer: Scorer, look_ahead: float = 0.3) -> Scorer:
    """The scorer, with its channel taken from speech alone if it has one to take.

    Its stream hears `look_ahead` seconds past a frame before it scores it.
    """
    if not isinstance(scorer, AcousticModel):
        return scorer
    return _AttentiveModel(scorer, round(look_ahead * scorer.frame_rate))


@dataclass(frozen=True)
class _AttentiveModel:
    model: AcousticModel
    look_ahead: int

    def __getattr__(self, name: str) -> Any:
        if name == "model":  # while it is being unpickled
            raise AttributeError(name)
        return getattr(self.model, name)

    def score(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        front_end = self.model.front_end
        stream = front_end.stream()
        stream.follow_speech(sys.maxsize // 2)
        return self.model.score_blocks(stream.features(front_end.cepstra(samples), last=True))

    def stream(self) -> SenoneStream:
        stream = self.model.front_end.stream()
        stream.follow_speech(self.look_ahead)
        return SenoneStream(stream, self.model.score_blocks)
