"""The front end of a model."""

import numpy as np

from acoustic.features.cepstra import CepstrumStream, audible, mel_filters
from acoustic.features.channel import SpeechGmm
from acoustic.features.live import FeatureStream
from acoustic.features.settings import FeatureSettings
from acoustic.features.stacking import Stacker

#: Quieter audio is raised to this RMS level, -40 dBFS. Taking the mean away cancels any gain,
#: except near the absolute floors of the noise suppressor and the logarithm.
_QUIET_LEVEL = 0.01


class FrontEnd:
    """Turns mono samples in [-1, 1], at `sample_rate`, into float32 features [frame, feature]."""

    def __init__(
        self,
        settings: FeatureSettings,
        projection: np.ndarray | None = None,
        sketch: SpeechGmm | None = None,  # the name is released
    ) -> None:
        self.settings, self.projection = settings, projection
        self.sample_rate = settings.sample_rate
        self.frame_rate = settings.sample_rate / settings.shift
        self._stacker = Stacker(settings, projection)
        self.stream_widths = self._stacker.stream_widths
        # With one Gaussian at zero, the likeliest offset is the plain mean.
        ones = np.ones((1, sum(self.stream_widths)))
        self._speech_gmm = sketch or SpeechGmm(0 * ones, ones, np.ones(1))
        mel_filters(settings)  # Refuses filters that cannot be built.

    def features(self, samples: np.ndarray) -> np.ndarray:
        """The features of a whole utterance. Digital silence has no frames."""
        return self.features_of_cepstra(self.cepstra(samples))

    def cepstra(self, samples: np.ndarray) -> np.ndarray:
        """The cepstra of a whole utterance, before their mean is taken away."""
        level = float(samples.std()) if len(samples) else 0.0
        if level == 0:
            samples = samples[:0]
        elif level < _QUIET_LEVEL and self.settings.subtract_mean:
            samples = samples * (_QUIET_LEVEL / level)
        stream = CepstrumStream(self.settings)
        return np.concatenate([stream.push(samples), stream.finish()])

    def features_of_cepstra(self, cepstra: np.ndarray) -> np.ndarray:
        """The features of a whole utterance, from its cepstra."""
        if self.settings.subtract_mean and len(cepstra):
            counted = audible(cepstra)
            cepstra = cepstra - (cepstra[counted] if counted.any() else cepstra).mean(axis=0)
        return self._stacker.stack_whole(cepstra)

    def stream(self) -> FeatureStream:
        """A front end for live audio, which cannot wait for the utterance's mean."""
        return FeatureStream(self.settings, self._stacker, self._speech_gmm)
