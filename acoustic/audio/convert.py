"""From samples of any type, channel count and rate to those that a front end takes."""

import numpy as np
from numpy.typing import ArrayLike

from _lextree.errors import InputError
from acoustic.audio.pcm import MAX_CHANNELS
from acoustic.audio.quality import QualityMeter

MIN_RATE, MAX_RATE = 1_000, 3_072_000
#: Float files scaled like 32-bit integers exist. Anything louder would overflow a spectrum.
_MAX_MAGNITUDE = 2.0**31
#: In an array that is wider than this and than it is long, the rows are the channels.
_MOST_LIKELY_CHANNELS = 64


class Converter:
    """Turns successive chunks of one recording into mono float32 at `target_rate`."""

    def __init__(self, rate: float, target_rate: float, channel: int | None = None) -> None:
        if not MIN_RATE <= rate <= MAX_RATE:
            raise InputError(f"the sample rate must be {MIN_RATE} to {MAX_RATE} Hz, not {rate}")
        self.quality = QualityMeter(rate, target_rate)
        self._channel = channel
        self._resampler = None
        if rate != target_rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, target_rate, 1)

    def push(self, frames: np.ndarray) -> np.ndarray:
        """Take [sample, channel], and give what is ready. Resampling holds a few samples back."""
        samples = _to_mono(_to_float(frames), self._channel)
        self.quality.add(samples)
        return self._resampler.resample_chunk(samples) if self._resampler else samples

    def finish(self) -> np.ndarray:
        """The samples that were held back."""
        nothing = np.zeros(0, np.float32)
        return self._resampler.resample_chunk(nothing, last=True) if self._resampler else nothing


def as_frames(samples: ArrayLike) -> np.ndarray:
    """A view [sample, channel] of mono samples, or of several channels either way round."""
    frames = np.asarray(samples)
    if frames.dtype.kind not in "fiu" or frames.ndim not in (1, 2):
        raise InputError(
            f"samples must be real numbers in 1 or 2 dimensions, not {frames.dtype} {frames.shape}"
        )
    if frames.ndim == 1:
        return frames[:, None]
    if len(frames) < frames.shape[1] and frames.shape[1] > _MOST_LIKELY_CHANNELS:
        frames = frames.T
    if not 1 <= frames.shape[1] <= MAX_CHANNELS:
        raise InputError(f"audio must have 1 to {MAX_CHANNELS} channels, not {frames.shape[1]}")
    return frames


def _to_float(frames: np.ndarray) -> np.ndarray:
    if frames.dtype.kind == "f":
        peak = float(np.abs(frames).max(initial=0))
        if not np.isfinite(peak):
            raise InputError("some samples are not finite (NaN or infinity)")
        if peak > _MAX_MAGNITUDE:
            raise InputError(f"a sample of {peak:.3g} is far outside the range of -1 to 1")
        return frames.astype(np.float32, copy=False)
    # No recorder makes 64-bit integers: they are 16-bit samples that went through a list.
    bits = 16 if frames.itemsize == 8 else 8 * frames.itemsize
    scaled = frames.astype(np.float32) / 2 ** (bits - 1)
    return scaled - 1 if frames.dtype.kind == "u" else scaled


def _to_mono(frames: np.ndarray, channel: int | None) -> np.ndarray:
    count = frames.shape[1]
    if channel is not None and not 0 <= channel < count:
        raise InputError(f"there is no channel {channel}: the audio has {count}, counted from 0")
    if channel is not None or count == 1:
        return np.ascontiguousarray(frames[:, channel or 0])
    mixed = frames @ np.full(count, 1 / count, np.float32)
    first = np.ascontiguousarray(frames[:, 0])
    # A miswired cable inverts one channel, and the mix cancels to almost nothing.
    cancelled = count * count * float(mixed @ mixed) < 0.1 * float(first @ first)
    return first if cancelled else mixed
