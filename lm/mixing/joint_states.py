"""One int64 for a row of states, so that a model can be made of other models."""

import threading

import numpy as np

from _lextree.kernels import lean_kernel

_EMPTY = -1
_SCATTER = 0x2545F4914F6CDD1D
_LOCK = threading.Lock()


class JointStates:
    """Numbers rows as they turn up, and never gives one number to two different rows.

    Memory is bounded by forgetting between utterances. Once `capacity` rows are known, `renew`
    starts a new generation. The one before it stays readable, for searches still under way.
    """

    def __init__(self, width: int, capacity: int = 1 << 20) -> None:
        self._capacity = capacity
        self._rows = self._old_rows = np.empty((0, width), np.int64)
        self._slots = np.full(1, _EMPTY, np.int32)
        self._first = self._count = 0  # the generation's first number, and its size

    def renew(self) -> None:
        """Mark the start of an utterance."""
        with _LOCK:
            if self._count >= self._capacity:
                self._old_rows, self._rows = self._rows[: self._count], self._rows[:0].copy()
                self._first, self._count = self._first + self._count, 0

    def join(self, rows: np.ndarray) -> np.ndarray:
        """The number of each of `rows`, which are int64 [row, model]."""
        numbers = np.empty(len(rows), np.int64)
        with _LOCK:
            if self._count + len(rows) > len(self._rows):
                self._grow(self._count + len(rows))
            self._count = _number(self._slots, self._rows, self._count, rows, numbers)
            return numbers + self._first

    def split(self, numbers: np.ndarray) -> np.ndarray:
        """The inverse of `join`."""
        with _LOCK:
            places = np.asarray(numbers, np.int64) - self._first
            lowest, highest = places.min(initial=0), places.max(initial=-1)
            if lowest < -len(self._old_rows) or highest >= self._count:
                raise ValueError("a state is not one of this mixture, or is many utterances old")
            if lowest >= 0:
                return self._rows.take(places, axis=0)
            rows = self._old_rows.take(np.minimum(places, -1), axis=0)
            rows[places >= 0] = self._rows[places[places >= 0]]
            return rows

    def _grow(self, needed: int) -> None:
        known, room = self._rows[: self._count], 1 << needed.bit_length()
        self._rows = np.empty((room, known.shape[1]), np.int64)
        self._slots = np.full(2 * room, _EMPTY, np.int32)
        _number(self._slots, self._rows, 0, known, np.empty(len(known), np.int64))


@lean_kernel
def _number(
    slots: np.ndarray, known: np.ndarray, count: int, rows: np.ndarray, numbers: np.ndarray
) -> int:
    """Find each row among the first `count` known ones, or add it. Gives the new count."""
    width, mask = rows.shape[1], len(slots) - 1
    for row in range(len(rows)):
        digest = 0
        for column in range(width):
            digest = (digest ^ digest >> 32 ^ rows[row, column]) * _SCATTER
        slot = digest >> 32 & mask
        while slots[slot] != _EMPTY:
            same = True
            for column in range(width):
                same &= known[slots[slot], column] == rows[row, column]
            if same:
                break
            slot = slot + 1 & mask
        if slots[slot] == _EMPTY:
            slots[slot] = count
            for column in range(width):
                known[count, column] = rows[row, column]
            count += 1
        numbers[row] = slots[slot]
    return count
