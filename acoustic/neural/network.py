"""What a model needs of the network that it runs, and the overlapping windows that serve any."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from acoustic.scorer import ScoreStream


class Window(NamedTuple):
    """In frames: how many are scored at once, and how many they hear before and after them."""

    left: int
    step: int
    right: int


class Network(Protocol):
    hop: int  #: samples from one frame to the next
    outputs: int

    def run(self, samples: np.ndarray) -> np.ndarray:
        """Log probabilities [frame, label] of samples that are heard all at once."""

    def stream(self, window: Window) -> ScoreStream:
        """Scores that come `window.step` frames at a time."""


class WindowedStream:
    """Runs the whole network on each window, and keeps the frames in its middle."""

    def __init__(self, network: Network, window: Window) -> None:
        self._network, self._window = network, window
        self._samples = np.empty(0, np.float32)
        self._scored = 0  # the frames at the start of `_samples` that are only context

    def push(self, samples: np.ndarray) -> list[np.ndarray]:
        self._samples = np.concatenate([self._samples, samples], dtype=np.float32)
        return list(self._ready())

    def finish(self) -> list[np.ndarray]:
        rest = self._network.run(self._samples)[self._scored :]
        self._samples, self._scored = np.empty(0, np.float32), 0
        return [rest] if len(rest) else []

    def _ready(self) -> Iterator[np.ndarray]:
        hop, (left, step, right) = self._network.hop, self._window
        while len(self._samples) >= (needed := (self._scored + step + right) * hop):
            block = self._network.run(self._samples[:needed])[self._scored :][:step]
            if not len(block):  # the network needs more samples than that for one frame
                right += 1
                continue
            dropped = max(0, self._scored + len(block) - left)
            self._samples = self._samples[dropped * hop :]
            self._scored += len(block) - dropped
            yield block
