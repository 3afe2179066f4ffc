"""Finding where utterances begin and end in live audio, without seeing what comes next."""

import math

import numpy as np

from acoustic.endpointing.pauses import STEPS_PER_SECOND, Piece, find_sound, loudness, voicing

#: Decisions are made this often, so that the sizes of the caller's chunks do not matter.
_BLOCK_STEPS = 10
#: How far back the levels of speech and background are measured.
_HISTORY_SECONDS = 10
#: Kept from before the first loud step, for a soft first sound.
_LEAD_IN_SECONDS = 0.5
#: An utterance's first piece is long enough to show how loud the speech is.
_FIRST_PIECE_SECONDS = 1.0
#: The pause that ends an utterance shrinks as the utterance grows, until any moment will do.
_UTTERANCE_SECONDS, _PAUSE_SECONDS = (8, 15, 28, 30), (0.7, 0.35, 0.1, 0.0)
#: Speech is louder than this share of the way from the background to the peaks.
_SPEECH_SHARE = 0.25


class Endpointer:
    """Passes on the utterances in a stream, and drops the long silences between them."""

    def __init__(self, sample_rate: float) -> None:
        self._rate, self._step = sample_rate, round(sample_rate / STEPS_PER_SECOND)
        self._levels = self._voiced = np.zeros(0)
        self._unjudged = self._held = np.zeros(0, np.float32)
        self._position = 0  # where the held samples end
        self._began: int | None = None  # the utterance under way

    @property
    def silent_until(self) -> int:
        """Between utterances, the sample before which the next cannot begin."""
        return self._position - len(self._held)

    def push(self, samples: np.ndarray) -> list[Piece]:
        """Take the next mono samples."""
        pending, size = np.concatenate([self._unjudged, samples]), _BLOCK_STEPS * self._step
        whole = len(pending) - len(pending) % size
        self._unjudged = pending[whole:]
        blocks = pending[:whole].reshape(-1, size)
        return [piece for block in blocks if (piece := self._judge(block))]

    def finish(self) -> list[Piece]:
        """End the stream, and with it any utterance."""
        self._hold(self._unjudged)
        return [] if self._began is None else [self._release(is_last=True)]

    def _judge(self, block: np.ndarray) -> Piece | None:
        self._hold(block)
        quiet = self._quiet_seconds(block)
        if self._began is None:
            if quiet * self._rate >= len(self._held):
                self._held = self._held[-round(_LEAD_IN_SECONDS * self._rate) :]
                return None
            self._began = self._position - len(self._held)
        length = (self._position - self._began) / self._rate
        if quiet >= np.interp(length, _UTTERANCE_SECONDS, _PAUSE_SECONDS):
            self._began = None
            return self._release(is_last=True)
        return self._release(is_last=False) if length >= _FIRST_PIECE_SECONDS else None

    def _quiet_seconds(self, block: np.ndarray) -> float:
        """How long ago the last speech was, by the end of `block`."""
        history = _HISTORY_SECONDS * STEPS_PER_SECOND
        self._levels = np.concatenate([self._levels, loudness(block, self._step)])[-history:]
        self._voiced = np.concatenate([self._voiced, voicing(block, self._step)])[-history:]
        speech = find_sound(self._levels, _SPEECH_SHARE, self._voiced)
        return int(speech[::-1].argmax()) / STEPS_PER_SECOND if speech.any() else math.inf

    def _hold(self, samples: np.ndarray) -> None:
        self._held = np.concatenate([self._held, samples])
        self._position += len(samples)

    def _release(self, is_last: bool) -> Piece:
        samples, self._held = self._held, self._held[:0]
        return Piece(self._position - len(samples), samples, is_last)
