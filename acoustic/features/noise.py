"""Noise suppression on filter energies.

After Kim and Stern, "Power-Normalized Cepstral Coefficients (PNCC) for Robust Speech
Recognition", with the constants that Sphinx models are trained with.
"""

import numpy as np

from _lextree.kernels import inline, lean_kernel

_POWER_MEMORY = 0.7
_RISING_MEMORY, _FALLING_MEMORY = 0.995, 0.5
_PEAK_DECAY, _MASKED_SHARE = 0.85, 0.2
_MAX_GAIN = 20.0
_NEIGHBOURS = 4
_POWER, _NOISE, _FLOOR, _PEAK, _GAIN = range(5)


class NoiseSuppressor:
    """Follows the noise of one recording."""

    def __init__(self) -> None:
        self._tracks: np.ndarray | None = None

    def apply(self, energies: np.ndarray) -> None:
        """Scale the next float64 energies [frame, filter], in place."""
        if len(energies) == 0:
            return
        if self._tracks is None:
            self._tracks = np.zeros((5, energies.shape[1]))
            self._tracks[_POWER] = energies[0]
            self._tracks[[_NOISE, _FLOOR]] = energies[0] / _MAX_GAIN
        _suppress(energies, self._tracks)


@lean_kernel
def _suppress(energies: np.ndarray, tracks: np.ndarray) -> None:
    frames, filters = energies.shape
    for frame in range(frames):
        for band in range(filters):
            tracks[_GAIN, band] = _gain(energies[frame, band], tracks, band)
        for band in range(filters):
            low, high = max(band - _NEIGHBOURS, 0), min(band + _NEIGHBOURS + 1, filters)
            total = 0.0
            for neighbour in range(low, high):
                total += tracks[_GAIN, neighbour]
            energies[frame, band] *= total / (high - low)


@inline
def _gain(energy: float, tracks: np.ndarray, band: int) -> float:
    power = _POWER_MEMORY * tracks[_POWER, band] + (1 - _POWER_MEMORY) * energy
    noise = _lower_envelope(tracks[_NOISE, band], power)
    signal = max(power - noise, 1.0)
    floor = _lower_envelope(tracks[_FLOOR, band], signal)
    peak = _PEAK_DECAY * tracks[_PEAK, band]
    tracks[_POWER, band], tracks[_NOISE, band] = power, noise
    tracks[_FLOOR, band], tracks[_PEAK, band] = floor, max(peak, signal)
    if signal < _PEAK_DECAY * peak:
        signal = _MASKED_SHARE * peak
    return min(max(max(signal, floor) / power, 1 / _MAX_GAIN), _MAX_GAIN)


@inline
def _lower_envelope(envelope: float, value: float) -> float:
    memory = _RISING_MEMORY if value >= envelope else _FALLING_MEMORY
    return memory * envelope + (1 - memory) * value
