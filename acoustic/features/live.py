"""Features of live audio."""

import numpy as np

from acoustic.features.cepstra import CepstrumStream
from acoustic.features.channel import ChannelTracker, SpeechGmm
from acoustic.features.settings import FeatureSettings
from acoustic.features.speech_channel import SpeechChannel
from acoustic.features.stacking import Stacker


class FeatureStream:
    """Gives the frames of `FrontEnd.features` as they come, less a running mean.

    The first second is held back until it is whole. Keep one stream for as long as the speaker
    and the microphone stay the same, pauses included.
    """

    def __init__(self, settings: FeatureSettings, stacker: Stacker, speech_gmm: SpeechGmm) -> None:
        self._cepstra = CepstrumStream(settings)
        self._stacker = stacker
        self._context = np.zeros((0, settings.cepstra))
        response = np.vstack([stacker.stack_whole(unit[None]) for unit in np.eye(settings.cepstra)])
        self._settings = settings
        self._channel: ChannelTracker | SpeechChannel | None = None
        if settings.subtract_mean:
            self._channel = ChannelTracker(speech_gmm, response.T)

    def follow_speech(self, look_ahead: int) -> None:
        """Take the channel from speech alone, with that many later frames. Call it first."""
        if self._channel is not None:
            self._channel = SpeechChannel(self._channel.estimator, self._settings, look_ahead)

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Take the next samples, and give the features that are ready."""
        return self.features(self._cepstra.push(samples), last=False)

    def finish(self) -> np.ndarray:
        """End an utterance, and give what was held back. The next `push` begins another."""
        return self.features(self._cepstra.finish(), last=True)

    def features(self, cepstra: np.ndarray, last: bool) -> np.ndarray:
        """`push`, or with `last` also `finish`, for a caller who has the cepstra."""
        reach = self._stacker.reach
        before = self._context if len(self._context) else cepstra[:1].repeat(reach, axis=0)
        cepstra = np.concatenate([before, cepstra])
        if last:
            cepstra = np.concatenate([cepstra, cepstra[-1:].repeat(reach, axis=0)])
        self._context = cepstra[:0] if last else cepstra[max(len(cepstra) - 2 * reach, 0) :]
        features = self._stacker.stack(cepstra)
        if self._channel is None:
            return features
        return self._channel.remove(features, cepstra[reach:][: len(features)], last)
