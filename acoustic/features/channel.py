"""The mean cepstrum of live audio.

The plain mean of a second or two of speech says as much about its phones as about the microphone.
So we take the offset that makes the recent frames likeliest under the model's phones, after Rahim
and Juang, "Signal Bias Removal by Maximum Likelihood Estimation for Robust Telephone Speech
Recognition".
"""

from typing import NamedTuple

import numpy as np

from acoustic.features.cepstra import audible

#: In frames: how long the first ones wait, how often the offset is renewed, and from how many.
_WARM_UP, _INTERVAL, _MEMORY = 100, 20, 800
_FIRST_ROUNDS = 5


class SpeechGmm(NamedTuple):
    """A rough mixture of diagonal Gaussians over all that a model can hear."""

    #: [gaussian, feature]
    means: np.ndarray
    variances: np.ndarray
    #: [gaussian], in proportion
    weights: np.ndarray


class ChannelEstimator:
    """Finds the offset in features. `response` [feature, cepstrum] is how a channel gets in."""

    def __init__(self, speech_gmm: SpeechGmm, response: np.ndarray) -> None:
        self._response = response
        # Differences over time are deaf to the channel, and have no say.
        self._affected = response.any(axis=1)
        means, variances = (
            speech_gmm.means[:, self._affected],
            speech_gmm.variances[:, self._affected],
        )
        #: [gaussian, 2 * feature]: what multiplies -x²/2, and what multiplies x
        self._terms = np.hstack([1 / variances, means / variances]).astype(np.float32)
        spread = (np.log(variances) + means**2 / variances).sum(axis=1)
        self._constants = (np.log(speech_gmm.weights) - 0.5 * spread).astype(np.float32)
        self._silence = means[speech_gmm.weights.argmax()]

    def afresh(self, frames: np.ndarray) -> np.ndarray:
        """The offset of these frames, starting from their mean."""
        offset = self._nearest(frames[:, self._affected].mean(axis=0), np.ones(len(self._silence)))
        for _ in range(_FIRST_ROUNDS):
            offset = self.improved(frames, offset)
        return offset

    def of_silence(self, frames: np.ndarray) -> np.ndarray:
        """The offset of frames that hold no speech. The heaviest Gaussian is one of silence."""
        offset = frames[:, self._affected].mean(axis=0) - self._silence
        return self._nearest(offset, np.ones(len(offset)))

    def improved(self, frames: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """One round of expectation and maximisation."""
        frames = frames[:, self._affected]
        clean = frames - offset[self._affected]
        logs = np.hstack([-0.5 * clean**2, clean]) @ self._terms.T + self._constants
        shares = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -30))
        precisions, pulls = np.hsplit(shares @ self._terms / shares.sum(axis=1, keepdims=True), 2)
        weights = precisions.sum(axis=0)
        return self._nearest((precisions * frames - pulls).sum(axis=0) / weights, weights)

    def _nearest(self, offset: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The offset that a channel can cause which is closest to `offset`, where affected."""
        scale = np.sqrt(weights)
        cepstrum = np.linalg.lstsq(self._response[self._affected] * scale[:, None], offset * scale)[
            0
        ]
        return (self._response @ cepstrum).astype(np.float32)


class ChannelTracker:
    """Takes the channel out of features. `response` [feature, cepstrum] is how it gets in."""

    def __init__(self, speech_gmm: SpeechGmm, response: np.ndarray) -> None:
        self.estimator = ChannelEstimator(speech_gmm, response)
        self._recent = np.zeros((0, len(response)), np.float32)
        self._audible = np.zeros(0, bool)
        self._offset: np.ndarray | None = None
        self._until_update = _WARM_UP

    def remove(self, features: np.ndarray, cepstra: np.ndarray, last: bool) -> np.ndarray:
        """The frames that are ready. Digital silence tells nothing of the channel."""
        ready, counted = [features[:0]], audible(cepstra)
        while len(features):
            count = min(self._until_update, len(features))
            self._recent = np.concatenate([self._recent, features[:count]])[-_MEMORY:]
            self._audible = np.concatenate([self._audible, counted[:count]])[-_MEMORY:]
            if self._offset is not None:
                ready.append(features[:count] - self._offset)
            features, counted = features[count:], counted[count:]
            self._until_update -= count
            if self._until_update == 0:
                ready += self._update()
        if last and self._offset is None and len(self._recent):
            ready += self._update()
        return np.concatenate(ready)

    def _update(self) -> list[np.ndarray]:
        """Renew the offset. The first time, release the frames that waited for it."""
        self._until_update = _INTERVAL
        frames = self._recent[self._audible] if self._audible.any() else self._recent
        if self._offset is not None:
            self._offset = self.estimator.improved(frames, self._offset)
            return []
        self._offset = self.estimator.afresh(frames)
        return [self._recent - self._offset]
