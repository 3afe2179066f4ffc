"""Recognising live audio."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from _lextree.blas import one_blas_thread
from _lextree.errors import InputError
from acoustic.audio.convert import Converter, as_frames
from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.endpoints import Endpointer
from acoustic.endpointing.pauses import Piece
from acoustic.scorer import score_stream
from decoder.recognition.finalising import Request
from decoder.recognition.hmm import adapted
from decoder.recognition.pipeline import Pipeline
from decoder.transcript import Transcript

if TYPE_CHECKING:
    from acoustic import FeatureTransform

#: Bandwidth and clipping are judged on at least this much audio, unless it ends sooner.
_QUALITY_SECONDS = 5


class _Recognizer(Protocol):
    _pipeline: Pipeline


class Stream:
    """Takes chunks of any size at `rate`, and gives a final transcript after each pause.

    Times count from the first sample. `channel` is as for Audio, and the other options are as for
    `Recognizer.transcribe`. A new word list or grammar of the recogniser's holds from the next
    utterance on.
    """

    def __init__(
        self,
        recognizer: _Recognizer,
        rate: float,
        *,
        channel: int | None = None,
        nbest: int = 0,
        confidence: bool = False,
        consensus: bool = False,
        transform: FeatureTransform | None = None,
    ) -> None:
        self._recognizer, self._transform = recognizer, transform
        self._pipeline = recognizer._pipeline
        self._request = Request(nbest=nbest, confidence=confidence, consensus=consensus)
        self._rate = self._pipeline.scorer.sample_rate
        self._converter = Converter(rate, self._rate, channel)
        self._endpointer = Endpointer(self._rate)
        self._digital_silence = DigitalSilenceFiller(self._rate)
        self._scores = score_stream(adapted(self._pipeline.scorer, transform))
        self._listener = self._pipeline.listener(self._request)
        self._in_utterance = self._finished = False

    def push(self, chunk: ArrayLike) -> list[Transcript]:
        """Take samples, [sample] or [sample, channel]. Give the utterances that they end."""
        if self._finished:
            raise InputError("the stream is finished: start a new one")
        finals = self._decode(self._endpointer.push(self._converter.push(as_frames(chunk))))
        if not self._in_utterance:
            finals += self._listener.wait(self._endpointer.silent_until / self._rate)
        return finals

    def partial(self) -> Transcript:
        """The best words so far of the utterance under way. They may yet change."""
        return self._listener.partial()

    def finish(self) -> list[Transcript]:
        """End the audio, and give the utterances that `push` has not given."""
        if self._finished:
            return []
        self._finished = True
        self._converter.quality.warn(None)
        pieces = self._endpointer.push(self._converter.finish())
        return self._decode(pieces + self._endpointer.finish()) + self._listener.finish()

    def _decode(self, pieces: Iterable[Piece]) -> list[Transcript]:
        finals = []
        with one_blas_thread():
            for piece in map(self._digital_silence.mend, pieces):
                if not self._in_utterance:
                    finals += self._follow_recognizer()
                    finals += self._listener.begin(piece.start / self._rate)
                self._in_utterance = not piece.is_last
                self._advance(self._scores.push(piece.samples))
                if piece.is_last:
                    self._advance(self._scores.finish())
                    finals += self._listener.end()
                    if piece.start > _QUALITY_SECONDS * self._rate:
                        self._converter.quality.warn(None)
        return finals

    def _follow_recognizer(self) -> list[Transcript]:
        if self._pipeline is self._recognizer._pipeline:
            return []
        held = self._listener.finish()
        before, self._pipeline = self._pipeline, self._recognizer._pipeline
        if self._pipeline.scorer is not before.scorer:
            self._scores = score_stream(adapted(self._pipeline.scorer, self._transform))
        self._listener = self._pipeline.listener(self._request)
        return held

    def _advance(self, blocks: Iterable[np.ndarray]) -> None:
        for block in blocks:
            self._listener.advance(block)
