"""Digital silence: dropped from an utterance's ends, and filled with faint noise within.

Editors, noise gates and synthesisers leave stretches far quieter than any room. No acoustic model
has heard such silence, so it fits no phone and comes out as words.
"""

import math

import numpy as np

from acoustic.endpointing.pauses import STEPS_PER_SECOND, Piece, loudness, smooth

#: Digital silence is this far below the peak, and also this faint, lest a bang hide speech.
_DEAD_BELOW_PEAK_DB, _DEAD_DB = 65.0, -80.0
_FILL_BELOW_PEAK_DB = 45.0
_MEMORY_SECONDS = 10


class DigitalSilenceFiller:
    """Mends successive pieces of utterances. Those without digital silence pass unchanged."""

    def __init__(self, sample_rate: float) -> None:
        self._step = round(sample_rate / STEPS_PER_SECOND)
        self._recent = np.zeros(0)
        #: Digital silence that may turn out to be the utterance's end; None before its first sound.
        self._held: np.ndarray | None = None
        self._noise = np.random.default_rng(0)

    def mend(self, piece: Piece) -> Piece:
        """As much of the utterance as is ready."""
        held = piece.samples[:0] if self._held is None else self._held
        samples = np.concatenate([held, piece.samples])
        dead, fill_level = self._judge(samples, len(held))
        living = np.flatnonzero(~dead)
        first = int(living[0]) if len(living) and self._held is None else 0
        end = int(living[-1]) + 1 if len(living) else 0
        self._held = None if piece.is_last else samples[end:]
        samples, dead = samples[first:end], dead[first:end]
        if dead.any():
            # Loudness is that of differences, which double the power of white noise.
            noise = self._noise.standard_normal(len(samples), np.float32) / math.sqrt(2)
            samples = samples + noise * dead * 10 ** (fill_level / 20)
        return Piece(piece.start - len(held) + first, samples, piece.is_last)

    def _judge(self, samples: np.ndarray, seen: int) -> tuple[np.ndarray, float]:
        """Which samples are dead, and the level of the quietest living sound near by."""
        levels = loudness(samples, self._step)
        if not len(levels):
            return np.zeros(len(samples), bool), 0.0
        known = np.concatenate([self._recent, levels[seen // self._step :]])
        self._recent = known[-_MEMORY_SECONDS * STEPS_PER_SECOND :]
        threshold = min(known.max() - _DEAD_BELOW_PEAK_DB, _DEAD_DB)
        living = np.sort(known[known >= threshold])
        fill_level = min(living[len(living) // 20], living[-1] - _FILL_BELOW_PEAK_DB)
        # A step next to digital silence is partly dead too.
        dead = np.repeat(smooth(levels < threshold, 3) > 0, self._step)
        return np.pad(dead, (0, len(samples) - len(dead)), "edge"), float(fill_level)
