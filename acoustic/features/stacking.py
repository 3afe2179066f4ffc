"""Feature vectors from cepstra: differences over time, laid out in streams."""

import numpy as np

from _lextree.errors import InputError
from acoustic.features.settings import LAYOUTS, FeatureSettings

MAX_STREAMS = 8


class Stacker:
    """Lays out each frame's features, stream after stream.

    `projection` is a matrix [output, feature], from a model trained with LDA.
    """

    def __init__(self, settings: FeatureSettings, projection: np.ndarray | None) -> None:
        streams = LAYOUTS[settings.layout]
        self._parts = [part for stream in streams for part in stream]
        self._projection = projection
        self._order = [feature for stream in settings.subvectors for feature in stream]
        #: Frames needed on either side.
        self.reach = max(max(part.taps) for part in self._parts)

        cepstra = range(settings.cepstra)
        widths = [sum(len(cepstra[part.cepstra]) for part in stream) for stream in streams]
        if projection is not None:
            if widths != [projection.shape[1]]:
                raise InputError("feature_transform does not fit the features")
            widths = [len(projection)]
        if settings.subvectors:
            if len(widths) > 1 or max(self._order) >= widths[0]:
                raise InputError("-svspec does not fit the features")
            widths = [len(stream) for stream in settings.subvectors]
        if len(widths) > MAX_STREAMS:
            raise InputError(f"more than {MAX_STREAMS} feature streams")
        self.stream_widths = tuple(widths)

    def stack(self, cepstra: np.ndarray) -> np.ndarray:
        """float32 features of all but the first and last `reach` frames."""
        frames = len(cepstra) - 2 * self.reach
        if frames <= 0:
            return np.zeros((0, sum(self.stream_widths)), np.float32)
        columns = [
            np.add.reduce(
                [
                    weight * cepstra[self.reach + offset :][:frames, part.cepstra]
                    for offset, weight in part.taps.items()
                ]
            )
            for part in self._parts
        ]
        features = np.hstack(columns)
        if self._projection is not None:
            features = features @ self._projection.T
        if self._order:
            features = features[:, self._order]
        return np.ascontiguousarray(features, np.float32)

    def stack_whole(self, cepstra: np.ndarray) -> np.ndarray:
        """The features of every frame, with the edge frames repeated."""
        first, last = (edge.repeat(self.reach, axis=0) for edge in (cepstra[:1], cepstra[-1:]))
        return self.stack(np.concatenate([first, cepstra, last]))
