"""Whether a candidate stood between two pauses."""

import numpy as np

_MEMORY_SECONDS, _BEFORE_SECONDS = 20.0, 0.2


class RecentQuiet:
    """Which of the last frames were silence or noise. Frames that were skipped count as such."""

    def __init__(self, frame_rate: float, frames_after: int) -> None:
        self._is_quiet, self._end = np.ones(round(_MEMORY_SECONDS * frame_rate), bool), 0
        self._before = np.arange(-max(round(_BEFORE_SECONDS * frame_rate), 1), 0)
        self._after = np.arange(max(frames_after, 1))

    def note(self, first: int, is_quiet: np.ndarray) -> None:
        """Take the frames from `first` on."""
        skipped = np.arange(max(self._end, first - len(self._is_quiet)), first)
        self._is_quiet.put(skipped % len(self._is_quiet), True)
        self._end = first + len(is_quiet)
        self._is_quiet.put(np.arange(first, self._end) % len(self._is_quiet), is_quiet)

    def around(self, tokens: np.ndarray) -> np.ndarray:
        """For each, the share of quiet frames just before it, times the share just after it."""
        before, after = (
            self._is_quiet[(tokens[edge][:, None] + offsets) % len(self._is_quiet)].mean(axis=1)
            for edge, offsets in (("start", self._before), ("end", self._after))
        )
        return before * after
