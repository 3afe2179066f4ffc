"""Noticing audio that will be recognised badly: telephone bandwidth, and clipping."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from _lextree.errors import StrPath, log

_TELEPHONE_RATE = 8000
#: In Hz: where the power of speech lies, and a band that no telephone carries.
_VOICE_BAND, _HIGH_BAND = (300, 3400), (4500, 7000)
#: High-band power over voice-band power, below which the high band is taken to be empty.
_EMPTY_BAND = 3e-5
#: The share of samples at the peak from which clipping is bad.
_BAD_CLIPPING = 0.02
_WINDOW_SECONDS = 0.032


class QualityMeter:
    """Keeps running statistics of a recording's mono samples, before they are resampled."""

    def __init__(self, rate: float, target_rate: float) -> None:
        self._rate, self._wants_high_band = rate, target_rate > _TELEPHONE_RATE
        self._window = np.blackman(round(rate * _WINDOW_SECONDS)).astype(np.float32)
        self._frequencies = np.fft.rfftfreq(len(self._window), 1 / rate)
        self._spectrum = np.zeros(len(self._frequencies))
        self._unmeasured = np.zeros(0, np.float32)
        self._low = self._high = 0.0
        self._count = self._clipped = 0
        self._warned = False

    def add(self, samples: np.ndarray) -> None:
        """Measure the next samples."""
        self._count += len(samples)
        self._add_clipping(samples)
        pending = np.concatenate([self._unmeasured, samples])
        whole = len(pending) - len(pending) % len(self._window)
        windows = pending[:whole].reshape(-1, len(self._window))[::2] * self._window
        self._spectrum += np.square(np.abs(np.fft.rfft(windows)), dtype=np.float64).sum(axis=0)
        self._unmeasured = pending[whole:]

    def warn(self, name: StrPath | None) -> None:
        """Log a warning if the audio so far deserves it, and has had none."""
        # Under half a second tells too little, and silence is nobody's fault.
        if self._warned or self._count < self._rate / 2 or self._high - self._low < 1e-3:
            return
        if self._wants_high_band and self._is_narrow():
            topic = "telephone band"
            advice = (
                "telephone-band audio, with nothing above 4 kHz: expect about twice the errors "
                "of wideband speech, unless the acoustic model was trained on such audio"
            )
        elif self._clipped > _BAD_CLIPPING * self._count:
            topic = "clipping"
            advice = (
                f"badly clipped audio ({self._clipped / self._count:.0%} of the samples): "
                "expect more errors, and record at a lower level if you can"
            )
        else:
            return
        self._warned = True
        log.warning("%s%s", f"{name}: " if name else "", advice, extra={"topic": topic})

    def _add_clipping(self, samples: np.ndarray) -> None:
        # Measured against the recording's own extremes, as it may have been turned down since.
        low, high = float(samples.min(initial=self._low)), float(samples.max(initial=self._high))
        if high - low > 1.05 * (self._high - self._low):
            self._clipped = 0
        self._low, self._high = low, high
        if low < 0 < high:
            self._clipped += int(np.count_nonzero((samples > 0.99 * high) | (samples < 0.99 * low)))

    def _is_narrow(self) -> bool:
        voice, high = (
            self._spectrum[(self._frequencies >= low) & (self._frequencies < top)].sum()
            for low, top in (_VOICE_BAND, _HIGH_BAND)
        )
        return bool(high < _EMPTY_BAND * voice)


@contextmanager
def once_per_topic() -> Iterator[None]:
    """Within this block, only the first recording with each fault gets a warning."""
    said = set()

    def is_new(record: logging.LogRecord) -> bool:
        topic = getattr(record, "topic", None)
        new = topic is None or topic not in said
        said.add(topic)
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
