"""Recognising live audio."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from _lextree.errors import InputError
from acoustic.audio.convert import Converter, as_frames
from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.endpoints import Endpointer
from acoustic.endpointing.pauses import Piece
from decoder.recognition.finalising import finalise
from decoder.recognition.recognizer import Recognizer, one_blas_thread
from decoder.recognition.segments import shifted
from decoder.transcript import Transcript

if TYPE_CHECKING:
    from acoustic import FeatureTransform

#: Bandwidth and clipping are judged on at least this much audio, unless it ends sooner.
_QUALITY_SECONDS = 5


class Stream:
    """Takes chunks of any size at `rate`, and gives a final transcript after each pause.

    Times count from the first sample. `channel` is as for Audio, and the other options are as for
    `Recognizer.transcribe`.
    """

    def __init__(
        self,
        recognizer: Recognizer,
        rate: float,
        *,
        channel: int | None = None,
        nbest: int = 0,
        confidence: bool = False,
        consensus: bool = False,
        transform: FeatureTransform | None = None,
    ) -> None:
        self._model, self._transform, self._nbest = recognizer.model, transform, nbest
        self._finalise = functools.partial(
            finalise, lattice=False, nbest=nbest, confidence=confidence, consensus=consensus
        )
        self._rate = self._model.front_end.sample_rate
        self._converter = Converter(rate, self._rate, channel)
        self._endpointer = Endpointer(self._rate)
        self._digital_silence = DigitalSilenceFiller(self._rate)
        self._features = self._model.front_end.stream()
        self._search = recognizer.new_search()
        self._offset: float | None = None  # of the utterance under way
        self._finished = False

    def push(self, chunk: ArrayLike) -> list[Transcript]:
        """Take samples, [sample] or [sample, channel]. Give the utterances that they end."""
        if self._finished:
            raise InputError("the stream is finished: start a new one")
        return self._decode(self._endpointer.push(self._converter.push(as_frames(chunk))))

    def partial(self) -> Transcript:
        """The best words so far of the utterance under way. They may yet change."""
        if self._offset is None:
            return Transcript()
        return shifted(self._search.partial(), self._offset)

    def finish(self) -> list[Transcript]:
        """End the audio, and give the utterances that `push` has not given."""
        if self._finished:
            return []
        self._finished = True
        self._converter.quality.warn(None)
        pieces = self._endpointer.push(self._converter.finish())
        return self._decode(pieces + self._endpointer.finish())

    def _decode(self, pieces: Iterable[Piece]) -> list[Transcript]:
        finals = []
        for piece in map(self._digital_silence.mend, pieces):
            if self._offset is None:
                self._offset = piece.start / self._rate
                self._search.start(nbest=self._nbest)
            self._advance(self._features.push(piece.samples))
            if piece.is_last:
                self._advance(self._features.finish())
                finals.append(shifted(self._finalise(self._search), self._offset))
                self._offset = None
                if piece.start > _QUALITY_SECONDS * self._rate:
                    self._converter.quality.warn(None)
        return [final for final in finals if final.words]

    def _advance(self, features: np.ndarray) -> None:
        if self._transform is not None:
            features = self._transform.apply(features)
        with one_blas_thread():
            for block in self._model.score_blocks(features):
                self._search.advance(block)
