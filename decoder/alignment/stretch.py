"""Aligning the written words between two cuts with the frames between them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from decoder.alignment.entries import Entry
from decoder.alignment.family import Family, Tolerance
from decoder.alignment.frames import FrameReader
from decoder.alignment.passage import Match, Passage, Stretch

#: With no anchor among more words than this, those in the middle are taken to be unspoken.
MOST_WORDS = 300
#: Likewise frames, where they would make more cells than this with the states. A cell is a byte.
_MOST_CELLS = 1 << 26
#: A frame takes some memory besides its cells: about as much as this many more states would.
_FRAME_CELLS = 512
#: An exact alignment may leave nothing out, so it fails instead, at this many.
_MOST_EXACT_CELLS = 1 << 30
#: How many earlier words help to tell how clear the speech is.
_REMEMBERED_WORDS = 15


class StretchAligner:
    """Aligns the stretches of one recording, in order."""

    def __init__(
        self, family: Family, entries: Sequence[Entry], reader: FrameReader, exact: bool
    ) -> None:
        self._family, self._entries, self._reader, self._exact = family, entries, reader, exact
        self._recent: deque[Match] = deque(maxlen=_REMEMBERED_WORDS)

    def align(self, words: range, frame_count: int | None) -> Stretch | None:
        """Match those entries with the next frames, or with all. None if no path exists."""
        indices = list(words)
        if len(indices) > MOST_WORDS and not self._exact:
            del indices[MOST_WORDS // 2 : -MOST_WORDS // 2]
        passage = Passage(self._family, self._entries, indices, self._exact)
        if self._exact and (frame_count or 0) * passage.states > _MOST_EXACT_CELLS:
            return None
        left_out = self._left_out(frame_count or 0, passage.states)
        frames = self._reader.read(passage.units, frame_count, left_out)

        clear = self._family.costs.clear
        stretch = passage.align(frames, clear)
        if stretch and (stretch.strays or len(stretch.matches) < len(indices)):
            tolerance = self._tolerance([*self._recent, *stretch.matches.values()])
            stretch = stretch if tolerance == clear else passage.align(frames, tolerance)
        if stretch:
            self._recent.extend(stretch.matches.values())
        return stretch

    def _left_out(self, frame_count: int, states: int) -> range:
        kept = _MOST_CELLS // (states + _FRAME_CELLS) // 2
        return (
            range(0) if self._exact or frame_count <= 2 * kept else range(kept, frame_count - kept)
        )

    def _tolerance(self, matches: Sequence[Match]) -> Tolerance:
        """Weighting by evidence keeps chance matches from making the speech seem unclear."""
        clear, unclear = self._family.costs.clear, self._family.costs.unclear
        weights = [max(match.evidence, 0.0) for match in matches]
        if not any(weights):
            return unclear
        deficit = np.average([match.deficit for match in matches], weights=weights)
        ends = clear.deficit, unclear.deficit
        pairs = zip(clear, unclear, strict=True)
        return Tolerance(*(float(np.interp(deficit, ends, pair)) for pair in pairs))
