"""Mel cepstra of a recording that arrives in pieces."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from _lextree.errors import InputError
from acoustic.features.noise import NoiseSuppressor
from acoustic.features.settings import FeatureSettings

_FULL_SCALE = 32768.0
_ENERGY_FLOOR = 1e-4
#: Samples analysed at a time, so that the frames stay in the processor's cache.
_PIECE = 1 << 14


class CepstrumStream:
    """The cepstra [frame, coefficient] of one recording. How it is cut up does not matter."""

    def __init__(self, settings: FeatureSettings) -> None:
        self._settings = settings
        self._window = np.hamming(settings.window_size)
        self._noise = NoiseSuppressor() if settings.remove_noise else None
        self._dither = np.random.default_rng(0) if settings.dither else None
        self._last_sample = 0.0
        self._pending = np.zeros(0)
        self._started = False

    def push(self, samples: np.ndarray) -> np.ndarray:
        """The frames that these samples, in [-1, 1], complete."""
        starts = range(0, max(len(samples), 1), _PIECE)
        return np.concatenate([self._push_piece(samples[at : at + _PIECE]) for at in starts])

    def finish(self) -> np.ndarray:
        """The last frame, padded with zeros. Less than one window of audio has no frames."""
        if self._started and len(self._pending):
            missing = self._settings.window_size - len(self._pending)
            self._pending = np.pad(self._pending, (0, missing))
        cepstra = self._whole_frames()
        self._pending = self._pending[:0]
        return cepstra

    def _push_piece(self, samples: np.ndarray) -> np.ndarray:
        signal = np.concatenate([[self._last_sample], samples.astype(np.float64) * _FULL_SCALE])
        if self._dither is not None:
            signal[1:] += self._dither.random(len(samples)) < 0.25
        self._last_sample = signal[-1]
        emphasised = signal[1:] - self._settings.pre_emphasis * signal[:-1]
        self._pending = np.concatenate([self._pending, emphasised])
        return self._whole_frames()

    def _whole_frames(self) -> np.ndarray:
        settings = self._settings
        if len(self._pending) < settings.window_size:
            return np.zeros((0, settings.cepstra))
        frames = sliding_window_view(self._pending, settings.window_size)[:: settings.shift]
        self._pending = self._pending[len(frames) * settings.shift :]
        self._started = True
        if settings.remove_dc:
            frames = frames - frames.mean(axis=1, keepdims=True)
        spectrum = np.fft.rfft(frames * self._window, settings.fft_points)
        energies = (spectrum.real**2 + spectrum.imag**2) @ mel_filters(settings)
        if self._noise is not None:
            self._noise.apply(energies)
        return np.log(energies + _ENERGY_FLOOR) @ _cosine_transform(settings)


@cache
def mel_filters(settings: FeatureSettings) -> np.ndarray:
    """Triangles [FFT bin, filter], evenly spaced on the mel scale."""
    bin_width = settings.sample_rate / settings.fft_points
    ends = np.log1p(np.array([settings.lowest_hertz, settings.highest_hertz]) / 700)
    edges = 700 * np.expm1(np.linspace(ends[0], ends[1], settings.filters + 2))
    if settings.round_filters:
        edges = np.floor(edges / bin_width + 0.5) * bin_width
    if not np.all(np.diff(edges) > 0):
        raise InputError("the filters are narrower than the FFT's bins")
    left, centre, right = edges[:-2], edges[1:-1], edges[2:]
    hertz = np.arange(settings.fft_points // 2 + 1)[:, None] * bin_width
    slopes = np.minimum((hertz - left) / (centre - left), (right - hertz) / (right - centre))
    return np.maximum(slopes, 0) * (2 / (right - left) if settings.unit_area else 1)


@cache
def _cosine_transform(settings: FeatureSettings) -> np.ndarray:
    """[filter, coefficient], with the lifter. Sphinx has three ways to scale it."""
    filters, orders = settings.filters, np.arange(settings.cepstra)
    basis = np.cos(np.pi / filters * np.outer(np.arange(filters) + 0.5, orders))
    if settings.transform == "legacy":
        basis /= filters
        basis[0] /= 2
    else:
        basis *= np.sqrt(2 / filters)
    if settings.transform == "dct":
        basis[:, 0] /= np.sqrt(2)
    if settings.lifter:
        basis *= 1 + settings.lifter // 2 * np.sin(np.pi * orders / settings.lifter)
    return basis


def audible(cepstra: np.ndarray) -> np.ndarray:
    """Which frames are more than digital silence, and so count towards the mean."""
    return cepstra[:, 0] >= 0
