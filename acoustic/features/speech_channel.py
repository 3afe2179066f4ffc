"""The channel of audio that is mostly silence, as commands and wake words are.

A room's silence is unlike the model's, and where it fills most frames it drags the offset far from
that of the speech. So only the loud frames count here, and silence leaves the offset as it is.
"""

import math
from typing import Any

import numpy as np

from acoustic.features.cepstra import audible
from acoustic.features.channel import ChannelEstimator
from acoustic.features.settings import FeatureSettings

#: In frames: how often the offset may be renewed, and how far back the frames for it reach.
_INTERVAL, _MEMORY = 10, 600
#: The peak is the level that this many frames reach, which a click does not.
_PEAK_FRAMES = 5
#: A loud frame is above the floor by this share of what the peak is, and by this many dB.
_LOUD_SHARE, _LOUD_DB = 0.4, 8.0
#: The share of the loud frames that must be new, to improve the offset and to find it afresh.
_NEWS_TO_IMPROVE, _NEWS_TO_RESTART = 0.1, 0.3


class SpeechChannel:
    """Takes the channel out of features, each of which waits for `look_ahead` later frames."""

    def __init__(
        self, estimator: ChannelEstimator, settings: FeatureSettings, look_ahead: int
    ) -> None:
        self.estimator, self._look_ahead = estimator, look_ahead
        # The first cepstrum sums the filters' log powers, and each transform scales it its own way.
        scale = {"legacy": 1, "dct": settings.filters}.get(settings.transform, 2 * settings.filters)
        self._least_contrast = _LOUD_DB * math.log(10) / 10 * math.sqrt(scale)
        self._features, self._levels = np.zeros((0, 0), np.float32), np.zeros(0)
        self._offset: Any = None  # an array, from the first update on
        self._has_heard_speech = False
        # Each counts the newest frames: those not given out, and those that the offset lacks.
        self._held = self._unused = 0

    def remove(self, features: np.ndarray, cepstra: np.ndarray, last: bool) -> np.ndarray:
        """The frames that are ready."""
        ready, levels = [features[:0]], np.where(audible(cepstra), cepstra[:, 0], -np.inf)
        while len(features):
            count = self._look_ahead + _INTERVAL - self._held
            self._keep(features[:count], levels[:count])
            features, levels = features[count:], levels[count:]
            if self._held == self._look_ahead + _INTERVAL:
                ready.append(self._release(_INTERVAL))
        if last and self._held:
            ready.append(self._release(self._held))
        return np.concatenate(ready)

    def _keep(self, features: np.ndarray, levels: np.ndarray) -> None:
        self._held += len(features)
        self._unused += len(features)
        before, kept = self._features.reshape(-1, features.shape[1]), max(_MEMORY, self._held)
        self._features = np.concatenate([before, features])[-kept:]
        self._levels = np.concatenate([self._levels, levels])[-kept:]

    def _release(self, count: int) -> np.ndarray:
        self._update()
        ready = self._features[-self._held :][:count] - self._offset
        self._held -= count
        return ready

    def _update(self) -> None:
        loud = self._loud()
        news, total = np.count_nonzero(loud[-self._unused :]), np.count_nonzero(loud)
        if news > _NEWS_TO_RESTART * total and (total > _MEMORY / 20 or not self._has_heard_speech):
            self._offset = self.estimator.afresh(self._features[loud])
            self._has_heard_speech, self._unused = True, 0
        elif news > _NEWS_TO_IMPROVE * total and self._offset is not None:
            self._offset = self.estimator.improved(self._features[loud], self._offset)
            self._unused = 0
        elif not self._has_heard_speech:
            self._offset = self.estimator.of_silence(self._features[-self._unused :][-_MEMORY:])

    def _loud(self) -> np.ndarray:
        levels = np.sort(self._levels[self._levels > -np.inf])
        if len(levels) < _PEAK_FRAMES:
            return np.zeros(len(self._levels), bool)
        floor, peak = levels[len(levels) // 10], levels[-_PEAK_FRAMES]
        return self._levels > floor + max(_LOUD_SHARE * (peak - floor), self._least_contrast)
