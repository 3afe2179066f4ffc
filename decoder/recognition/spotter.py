"""The spotter: an acoustic model and keywords, from audio to detections."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from _lextree.blas import one_blas_thread
from _lextree.errors import InputError, StrPath
from acoustic.audio import Audio
from acoustic.audio.convert import Converter, as_frames
from acoustic.endpointing.endpoints import Endpointer
from acoustic.endpointing.pauses import Piece
from acoustic.loading import load_scorer
from acoustic.scorer import Scorer, score_stream
from decoder.recognition.families import family_of
from decoder.recognition.family import SearchOptions
from decoder.recognition.segments import segment_samples
from decoder.spotting.detector import DEFAULT_THRESHOLD, Detection, Detector, KeywordSet
from decoder.spotting.hearing import attentive
from decoder.spotting.keywords import Keyword, read_keywords

if TYPE_CHECKING:
    from lexicon.dictionary import Dictionary

#: In seconds, both shorter than a recogniser's, as a wake word should be answered at once.
_HMM_LOOK_AHEAD, _NEURAL_DELAY = 0.05, 0.7


class Spotter:
    """Finds words and phrases in recordings and live audio. Several threads may share one.

    Args:
        keywords: Their file, or a list of strings and Keywords.
        model: An acoustic model, its folder or its Hugging Face name; or any `Scorer`.
        threshold: The confidence that a detection needs, unless its keyword has its own.
        dictionary: Pronunciations, or their file. For HMM models.
        language: Chooses the adapter of a multilingual neural model.
        encoding: Of the text files, if it is not UTF-8 or marked.
    """

    def __init__(
        self,
        keywords: Iterable[Keyword | str] | StrPath,
        *,
        model: Scorer | StrPath | None = None,
        threshold: float = DEFAULT_THRESHOLD,
        dictionary: Dictionary | StrPath | None = None,
        language: str | None = None,
        encoding: str | None = None,
    ) -> None:
        if isinstance(keywords, str | os.PathLike):
            keywords = read_keywords(keywords, encoding=encoding)
        #: The `Scorer`, with whatever else its family offers.
        self.model: Any = load_scorer(model, language=language, encoding=encoding)
        if isinstance(model, str | os.PathLike) and hasattr(self.model, "delay"):
            self.model.delay = _NEURAL_DELAY
        family = family_of(self.model)
        options = SearchOptions(dictionary=dictionary, judges_fit=True)
        family.check(options)
        self._scorer = attentive(family.scorer(options), _HMM_LOOK_AHEAD)
        self._keywords = KeywordSet(keywords, self.model, threshold, dictionary, encoding)

    def spot(
        self, audio: Audio | StrPath | np.ndarray | bytes | BinaryIO, rate: int | None = None
    ) -> list[Detection]:
        """Search a file of any length, its bytes, or an array of samples with its `rate`."""
        source = audio if isinstance(audio, Audio) else Audio(audio, rate)
        detector, detections = Detector(self._keywords), []
        with one_blas_thread():
            for start, samples in segment_samples(source, self._scorer.sample_rate):
                detections += detector.skip_to(start)
                for block in self._scorer.score(samples):
                    detections += detector.advance(block)
        return sorted(detections + detector.pause(), key=lambda detection: detection.start)

    def stream(self, rate: float, *, channel: int | None = None) -> SpottingStream:
        """Search live audio, a chunk at a time. `channel` is as for Audio."""
        converter = Converter(rate, self._scorer.sample_rate, channel)
        return SpottingStream(self._scorer, Detector(self._keywords), converter)


class SpottingStream:
    """Takes chunks of any size, for as long as you like. Times count from the first sample."""

    def __init__(self, scorer: Scorer, detector: Detector, converter: Converter) -> None:
        self._detector, self._converter, self._rate = detector, converter, scorer.sample_rate
        self._endpointer, self._scores = Endpointer(self._rate), score_stream(scorer)
        self._in_utterance = self._finished = False

    def push(self, chunk: ArrayLike) -> list[Detection]:
        """Take samples, [sample] or [sample, channel]. Give the detections that are now sure."""
        if self._finished:
            raise InputError("the stream is finished: start a new one")
        detections = self._search(self._endpointer.push(self._converter.push(as_frames(chunk))))
        if not self._in_utterance:
            detections += self._detector.skip_to(self._endpointer.silent_until / self._rate)
        return detections

    def finish(self) -> list[Detection]:
        """End the audio, and give the detections that `push` has not given."""
        if self._finished:
            return []
        self._finished = True
        self._converter.quality.warn(None)
        pieces = self._endpointer.push(self._converter.finish()) + self._endpointer.finish()
        return self._search(pieces) + self._detector.pause()

    def _search(self, pieces: Iterable[Piece]) -> list[Detection]:
        detections = []
        with one_blas_thread():
            for piece in pieces:
                if not self._in_utterance:
                    detections += self._detector.skip_to(piece.start / self._rate)
                self._in_utterance = not piece.is_last
                detections += self._advance(self._scores.push(piece.samples))
                if piece.is_last:
                    detections += self._advance(self._scores.finish())
        return detections

    def _advance(self, blocks: Iterable[np.ndarray]) -> list[Detection]:
        return [found for block in blocks for found in self._detector.advance(block)]
