"""Running the feature encoder on short pieces, with the result that it gives on the whole.

The waveform's normalisation and the first layer's group normalisation both span the utterance.
But that layer is linear, so the mean and variance of each of its channels follow from the first
two moments of its input patches, which are ten samples wide. So the layer's output, 400 MB for a
minute, never exists whole, and each piece stays in the processor's cache.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acoustic.neural.wav2vec2.architecture import Architecture

PIECE_FRAMES = 16
_WAVEFORM_EPSILON, _GROUP_EPSILON = 1e-7, 1e-5


class Moments(NamedTuple):
    """Sums of the outer products of [1, x], for x a sample and for x a patch of samples."""

    samples: np.ndarray
    patches: np.ndarray


class FeatureEncoder:
    def __init__(
        self, config: Architecture, session: Any, first: dict[str, np.ndarray], normalize: bool
    ) -> None:
        self._config, self._session, self._normalize = config, session, normalize
        self._first = first

    def count_frames(self, samples: int) -> int:
        return max(0, (samples - self._config.receptive_field) // self._config.feature_hop + 1)

    def measure(self, samples: np.ndarray) -> Moments:
        return Moments(_outer_sums(samples[:, None]), _outer_sums(self._patches(samples)))

    def encode(self, samples: np.ndarray, moments: Moments) -> np.ndarray:
        """Features [frame, channel] of samples from an utterance with these moments."""
        hop, field = self._config.feature_hop, self._config.receptive_field
        offset, feed = self._first_layer(moments)
        features = np.empty((self.count_frames(len(samples)), self._config.hidden_size), np.float32)
        for first in range(0, len(features), PIECE_FRAMES):
            piece = samples[first * hop :][: (PIECE_FRAMES - 1) * hop + field]
            feed["patches"] = self._patches(piece) - offset
            features[first : first + PIECE_FRAMES] = self._session.run(None, feed)[0]
        return features

    def _patches(self, samples: np.ndarray) -> np.ndarray:
        patches = sliding_window_view(samples, self._config.conv_kernel[0])
        return patches[:: self._config.conv_stride[0]]

    def _first_layer(self, moments: Moments) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """What to take from each patch, and then the weights that do both normalisations."""
        kernel, bias, offset = self._first["kernel"], self._first["bias"], np.zeros(1)
        if self._normalize:
            offset, variance = _mean_and_covariance(moments.samples)
            kernel = kernel / np.sqrt(variance + _WAVEFORM_EPSILON)
        if "gain" in self._first:
            offset, covariance = _mean_and_covariance(moments.patches)
            variances = np.maximum((covariance @ kernel * kernel).sum(axis=0), 0)
            kernel = kernel * self._first["gain"] / np.sqrt(variances + _GROUP_EPSILON)
            bias = self._first["shift"]
        return offset.astype(np.float32), {"kernel": kernel.astype(np.float32), "bias": bias}


def _outer_sums(rows: np.ndarray) -> np.ndarray:
    extended = np.column_stack([np.ones(len(rows)), rows])
    return extended.T @ extended


def _mean_and_covariance(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = sums[0, 1:] / sums[0, 0]
    return mean, sums[1:, 1:] / sums[0, 0] - np.outer(mean, mean)
