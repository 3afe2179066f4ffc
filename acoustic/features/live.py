"""Features of live audio."""

import numpy as np

from acoustic.features.cepstra import CepstrumStream, audible
from acoustic.features.settings import FeatureSettings
from acoustic.features.stacking import Stacker

_WARM_UP_SECONDS = 2.0
_MEMORY_SECONDS = 20.0


class FeatureStream:
    """Gives the same frames as `FrontEnd.features`, a little late, less a running mean.

    Keep one stream for as long as the speaker and microphone stay the same, pauses included.
    """

    def __init__(self, settings: FeatureSettings, stacker: Stacker) -> None:
        self._cepstra = CepstrumStream(settings)
        self._mean = RunningMean(settings) if settings.subtract_mean else None
        self._stacker = stacker
        self._context = np.zeros((0, settings.cepstra))

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Take the next samples, and give the features that are ready."""
        return self._features(self._cepstra.push(samples), last=False)

    def finish(self) -> np.ndarray:
        """End the audio, and give the features that were held back."""
        return self._features(self._cepstra.finish(), last=True)

    def _features(self, cepstra: np.ndarray, last: bool) -> np.ndarray:
        if self._mean is not None:
            cepstra = self._mean.subtract(cepstra, last)
        reach = self._stacker.reach
        before = self._context if len(self._context) else cepstra[:1].repeat(reach, axis=0)
        cepstra = np.concatenate([before, cepstra])
        if last:
            cepstra = np.concatenate([cepstra, cepstra[-1:].repeat(reach, axis=0)])
        self._context = cepstra[:0] if last else cepstra[max(len(cepstra) - 2 * reach, 0) :]
        return self._stacker.stack(cepstra)


class RunningMean:
    """Subtracts the mean of recent frames. The first frames wait until it is worth having."""

    def __init__(self, settings: FeatureSettings) -> None:
        self._warm_up = round(_WARM_UP_SECONDS * settings.frame_rate)
        self._memory = _MEMORY_SECONDS * settings.frame_rate
        self._mean = np.zeros(settings.cepstra)
        self._count = 0
        self._held: list[np.ndarray] = []

    def subtract(self, cepstra: np.ndarray, last: bool) -> np.ndarray:
        """The normalised frames that are ready."""
        ready = []
        for frame, counts in zip(cepstra, audible(cepstra), strict=True):
            if counts:
                self._count += 1
                self._mean += (frame - self._mean) / min(self._count, self._memory)
            self._held.append(frame)
            if self._count >= self._warm_up or len(self._held) >= 2 * self._warm_up:
                ready += self._release()
        if last:
            ready += self._release()
        return np.reshape(ready, (-1, len(self._mean)))

    def _release(self) -> list[np.ndarray]:
        held, self._held = self._held, []
        return [frame - self._mean for frame in held]
