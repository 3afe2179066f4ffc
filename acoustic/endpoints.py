"""Finding where utterances begin and end in live audio, without seeing what comes next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from acoustic.pauses import STEPS_PER_SECOND, find_sound, loudness

#: Decisions are made this often, so that the sizes of the caller's chunks do not matter.
_BLOCK_STEPS = 10
#: How far back the levels of speech and background are measured.
_HISTORY_SECONDS = 10
#: Kept from before the first loud step, for a soft first sound.
_LEAD_IN_SECONDS = 0.5
#: The pause that ends an utterance shrinks as the utterance grows, until any moment will do.
_UTTERANCE_SECONDS, _PAUSE_SECONDS = (8, 15, 28, 30), (0.7, 0.35, 0.1, 0.0)
#: Speech is louder than this share of the way from the background to the peaks.
_SPEECH_SHARE = 0.25


class Piece(NamedTuple):
    """The next samples of an utterance. `start` counts the samples of the stream before them."""

    start: int
    samples: np.ndarray
    is_last: bool


class Endpointer:
    """Passes on the utterances in a stream, and drops the long silences between them."""

    def __init__(self, sample_rate: float) -> None:
        self._rate, self._step = sample_rate, round(sample_rate / STEPS_PER_SECOND)
        self._levels = np.zeros(0)
        self._unjudged = self._lead_in = np.zeros(0, np.float32)
        self._judged = 0
        self._began: int | None = None

    def push(self, samples: np.ndarray) -> list[Piece]:
        """Take the next mono samples."""
        pending, size = np.concatenate([self._unjudged, samples]), _BLOCK_STEPS * self._step
        whole = len(pending) - len(pending) % size
        self._unjudged = pending[whole:]
        blocks = pending[:whole].reshape(-1, size)
        return [piece for block in blocks for piece in self._judge(block)]

    def finish(self) -> list[Piece]:
        """End the stream, and with it any utterance."""
        return [] if self._began is None else [Piece(self._judged, self._unjudged, True)]

    def _judge(self, block: np.ndarray) -> Iterator[Piece]:
        self._judged += len(block)
        levels = np.concatenate([self._levels, loudness(block, self._step)])
        self._levels = levels[-_HISTORY_SECONDS * STEPS_PER_SECOND :]
        speech = np.flatnonzero(find_sound(self._levels, _SPEECH_SHARE))
        quiet_steps = len(self._levels) - 1 - speech[-1] if len(speech) else np.inf
        if self._began is None:
            block = np.concatenate([self._lead_in, block])
            self._lead_in = block[-round(_LEAD_IN_SECONDS * self._rate) :]
            # Speech from the very first sample shows only once it has grown quieter.
            if quiet_steps >= (_BLOCK_STEPS if self._judged > len(block) else len(self._levels)):
                return
            self._began, self._lead_in = self._judged - len(block), block[:0]
        length = (self._judged - self._began) / self._rate
        pause = np.interp(length, _UTTERANCE_SECONDS, _PAUSE_SECONDS)
        is_last = bool(quiet_steps >= pause * STEPS_PER_SECOND)
        if is_last:
            self._began = None
        yield Piece(self._judged - len(block), block, is_last)
