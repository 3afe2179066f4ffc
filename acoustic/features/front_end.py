"""The front end of a model."""

from collections.abc import Iterable

import numpy as np

from acoustic.features.cepstra import CepstrumStream, audible, mel_filters
from acoustic.features.live import FeatureStream
from acoustic.features.settings import FeatureSettings
from acoustic.features.stacking import Stacker


class FrontEnd:
    """Turns mono samples in [-1, 1], at `sample_rate`, into float32 features [frame, feature]."""

    def __init__(self, settings: FeatureSettings, projection: np.ndarray | None = None) -> None:
        self.settings, self.projection = settings, projection
        self.sample_rate = settings.sample_rate
        self.frame_rate = settings.sample_rate / settings.shift
        self._stacker = Stacker(settings, projection)
        self.stream_widths = self._stacker.stream_widths
        mel_filters(settings)  # Refuses filters that cannot be built.

    def features(self, samples: np.ndarray) -> np.ndarray:
        """The features of a whole utterance. Digital silence has no frames."""
        return self.features_of_chunks([samples] if samples.any() else [])

    def features_of_chunks(self, chunks: Iterable[np.ndarray]) -> np.ndarray:
        """The features of an utterance that is read a piece at a time."""
        return self.features_of_cepstra(self.cepstra(chunks))

    def cepstra(self, chunks: Iterable[np.ndarray]) -> np.ndarray:
        """Its cepstra, before any normalisation."""
        stream = CepstrumStream(self.settings)
        return np.concatenate([*map(stream.push, chunks), stream.finish()])

    def features_of_cepstra(self, cepstra: np.ndarray) -> np.ndarray:
        """The features of a whole utterance, from its cepstra."""
        if self.settings.subtract_mean and len(cepstra):
            counted = audible(cepstra)
            cepstra = cepstra - (cepstra[counted] if counted.any() else cepstra).mean(axis=0)
        return self._stacker.stack_whole(cepstra)

    def stream(self) -> FeatureStream:
        """A front end for live audio, which cannot wait for the utterance's mean."""
        return FeatureStream(self.settings, self._stacker)
