"""Taking from a stream of scores just what one stretch of an alignment needs."""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from decoder.alignment.results import Span
from decoder.alignment.tape import Block

#: No unit scores lower than this below the best, so that some path always exists.
_FLOOR = -1000.0
#: Where audio was left out, so many frames of perfect silence keep a word from spanning the break.
_BREAK_FRAMES = 8

#: Is told how many seconds of the recording are done.
Reached = Callable[[float], object]
#: The arrays of `Frames`.
_Columns = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Frames(NamedTuple):
    """Scores are relative to the best unit of their frame."""

    starts: np.ndarray
    #: float32 [frame, column]: those of the units that were asked for
    scores: np.ndarray
    #: The score of silence.
    quiet: np.ndarray
    #: What was taken from each frame.
    peaks: np.ndarray
    rate: float

    @property
    def offset(self) -> float:
        """What turns the score of a path into its log likelihood."""
        return float(self.peaks.sum(dtype=np.float64))

    def times(self, first: int, end: int) -> Span:
        """When the frames from `first` up to `end` are."""
        return round(float(self.starts[first]), 6), round(
            self.starts[end - 1].item() + 1 / self.rate, 6
        )


class FrameReader:
    """Reads blocks of scores in order, however the stretches divide them."""

    def __init__(
        self,
        blocks: Iterator[Block],
        frame_rate: float,
        quiet_units: np.ndarray,
        reached: Reached,
    ) -> None:
        self._blocks, self._rate, self._quiet_units = blocks, frame_rate, quiet_units
        self._reached = reached
        self._rest: Block | None = None

    def read(self, units: np.ndarray, count: int | None, left_out: range) -> Frames:
        """The next `count` frames, or all if it is None, without those numbered in `left_out`."""
        parts = [self._silence(0.0, units, 0)]
        for length, wanted in (
            (left_out.start, True),
            (len(left_out), False),
            (sys.maxsize if count is None else count - left_out.stop, True),
        ):
            for index, block in enumerate(self._take(length)):
                if not block.follows or not (wanted or index):
                    parts.append(self._silence(block.start, units, _BREAK_FRAMES))
                if wanted:
                    parts.append(self._gathered(block, units))
        starts, scores, quiet, peaks = map(np.concatenate, zip(*parts, strict=True))
        return Frames(starts, scores, quiet, peaks, self._rate)

    def _take(self, count: int) -> Iterator[Block]:
        while count > 0 and (block := self._rest or next(self._blocks, None)):
            taken, rest = block.scores[:count], block.scores[count:]
            end = block.start + len(taken) / self._rate
            self._rest = Block(end, rest, True) if len(rest) else None
            self._reached(end)
            count -= len(taken)
            yield block._replace(scores=taken)

    def _gathered(self, block: Block, units: np.ndarray) -> _Columns:
        peaks = np.maximum(block.scores.max(axis=1), np.finfo(np.float32).min)
        return (
            block.start + np.arange(len(peaks)) / self._rate,
            np.maximum(block.scores.take(units, axis=1) - peaks[:, None], _FLOOR),
            np.maximum(block.scores[:, self._quiet_units].max(axis=1) - peaks, _FLOOR),
            peaks,
        )

    def _silence(self, start: float, units: np.ndarray, count: int) -> _Columns:
        row = np.where(np.isin(units, self._quiet_units), 0, -np.inf).astype(np.float32)
        zeros = np.zeros(count, np.float32)
        return np.full(count, start), np.tile(row, (count, 1)), zeros, zeros
