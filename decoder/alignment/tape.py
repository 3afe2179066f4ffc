"""The scores of a recording of any length, played twice without being held in memory."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, NamedTuple

import numpy as np

from _lextree.errors import InputError
from acoustic.audio import Audio
from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.pauses import UTTERANCE_SECONDS, Piece, split_at_pauses
from acoustic.scorer import Scorer

#: A temporary file stays in memory up to this size.
_SPOOL_BYTES = 1 << 22


class Block(NamedTuple):
    """Scores [frame, unit], and when the first frame is. `follows` is false after a break."""

    start: float
    scores: np.ndarray
    follows: bool


class Segments:
    """A recording, cut at its pauses unless it is one utterance. It can be read once."""

    def __init__(self, audio: Audio, rate: int) -> None:
        self._rate, self._samples = rate, 0
        self._chunks = self._counted(audio.chunks(rate))
        self._head = [np.zeros(0, np.float32)]
        for chunk in self._chunks:
            self._head.append(chunk)
            if self.seconds > UTTERANCE_SECONDS:
                break
        self.is_short = self.seconds <= UTTERANCE_SECONDS

    @property
    def seconds(self) -> float:
        """How much has been read."""
        return self._samples / self._rate

    def __iter__(self) -> Iterator[Piece]:
        pieces: Iterable[Piece] = (
            [Piece(0, np.concatenate(self._head))]
            if self.is_short
            else split_at_pauses(chain(self._head, self._chunks), self._rate)
        )
        return (DigitalSilenceFiller(self._rate).mend(piece) for piece in pieces)

    def _counted(self, chunks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        for chunk in chunks:
            self._samples += len(chunk)
            yield chunk


class Tape:
    """Keeps in a temporary file whichever is smaller: the scores, or the samples to score again.

    So a neural model, which is slow and has few units, runs only once.
    """

    def __init__(self, scorer: Scorer, width: int) -> None:
        self._scorer, self._width = scorer, width
        self._keeps_scores = 2 * width * scorer.frame_rate <= scorer.sample_rate
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        #: The first sample of each segment, and the one after its last.
        self._spans: list[tuple[int, int]] = []
        self.frames = 0

    def close(self) -> None:
        """Delete the file."""
        self._file.close()

    def play(self, piece: Piece) -> Iterator[Block]:
        """The scores of a recording that is one segment, which need not be kept."""
        return self._timed(piece.start, self._score(piece.samples), follows=True)

    def record(self, piece: Piece) -> Iterator[np.ndarray]:
        """Keep the next segment, and give its scores."""
        self._spans.append((piece.start, piece.start + len(piece.samples)))
        if self._keeps_scores:
            nothing = np.zeros((0, self._width), np.float32)
            kept = np.concatenate([nothing, *map(np.copy, self._score(piece.samples))])
        else:
            kept = piece.samples.astype(np.float16)
        np.save(self._file, kept)
        for scores in self._restored(kept):
            self.frames += len(scores)
            yield scores

    def replay(self) -> Iterator[Block]:
        """The scores of all that was kept."""
        self._file.seek(0)
        reached = self._spans[0][0] if self._spans else 0
        for start, end in self._spans:
            yield from self._timed(start, self._restored(np.load(self._file)), start == reached)
            reached = end

    def _restored(self, kept: np.ndarray) -> Iterable[np.ndarray]:
        return [kept] if self._keeps_scores else self._score(kept.astype(np.float32))

    def _score(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        for block in self._scorer.score(samples) if len(samples) else ():
            scores = np.ascontiguousarray(block, np.float32)
            if scores.ndim != 2 or scores.shape[1] != self._width:
                raise InputError(
                    f"the acoustic model gave scores of shape {scores.shape}, "
                    f"not [frame, {self._width}]"
                )
            if not scores.max(initial=0) < np.inf:
                raise InputError("the acoustic model gave scores that are NaN or infinite")
            yield scores

    def _timed(self, sample: int, blocks: Iterable[np.ndarray], follows: bool) -> Iterator[Block]:
        start = sample / self._scorer.sample_rate
        for scores in blocks:
            if len(scores):
                yield Block(start, scores, follows)
                start, follows = start + len(scores) / self._scorer.frame_rate, True
