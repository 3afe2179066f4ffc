"""Cutting a long alignment into short ones, where a rough recognition agrees with the text.

An *anchor* is a boundary between written words whose surrounding letters were heard somewhere.
The longest chain of anchors that runs forward in both the text and the recording is taken as true.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _lextree.kernels import kernel
from decoder.alignment.family import Sound

#: The letters around an anchor hold this much information: 16 of English, or 7 of Chinese.
_ANCHOR_BITS = 64
#: Letters that were heard more often than this are looked for only near their likeliest place.
_MOST_REPEATS = 32
#: Cuts are at the longest pause between these many seconds from the last.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 4, 16


class Cut(NamedTuple):
    """The written words before `word` are spoken before `frame`, and the others after it."""

    word: int
    frame: int


class Heard:
    """What was recognised in the recording so far."""

    def __init__(self) -> None:
        self.letters = ""
        self._sounds = [np.zeros((0, 3), np.int64)]

    def extend(self, sounds: Sequence[Sound], first_frame: int) -> None:
        """Add the sounds of the segment that begins at `first_frame`."""
        if sounds:
            rows = np.array([(len(letters), start, end) for letters, start, end in sounds])
            self._sounds.append(rows + np.array([0, first_frame, first_frame]))
            self.letters += "".join(sound.letters for sound in sounds)

    def sounds(self) -> np.ndarray:
        """Three rows: each sound's number of letters, its first frame and its end."""
        return np.concatenate(self._sounds).T


def find_cuts(words: Sequence[str], heard: Heard, frame_rate: float) -> list[Cut]:
    """Safe places to cut, in order. `words` has the letters of each written word."""
    lengths, starts, ends = heard.sounds()
    text = _codes("".join(words))
    reach = _reach(text)
    written_at = np.cumsum([0, *map(len, words)])[:-1]
    heard_at = lengths.cumsum() - lengths
    written, written_keys = _contexts(text, written_at, reach)
    sounds, heard_keys = _contexts(_codes(heard.letters), heard_at, reach)
    left, right = _equal_pairs(written_keys, heard_keys)
    chain = _longest_rise(right)
    written, sounds = written[left[chain]], sounds[right[chain]]
    sure = _in_step(written_at[written], heard_at[sounds], reach)
    written, sounds = written[sure], sounds[sure]
    frames, pauses = (ends[sounds - 1] + starts[sounds]) // 2, starts[sounds] - ends[sounds - 1]
    return [Cut(int(written[i]), int(frames[i])) for i in _spaced(frames / frame_rate, pauses)]


def _codes(letters: str) -> np.ndarray:
    return np.frombuffer(letters.encode("utf-32-le", "replace"), np.uint32)


def _reach(text: np.ndarray) -> int:
    """How many letters on each side of an anchor must agree."""
    shares = np.unique(text, return_counts=True)[1] / max(len(text), 1)
    entropy = max(-float(shares @ np.log2(shares)), 4.0)
    return math.ceil(_ANCHOR_BITS / entropy / 2)


def _contexts(codes: np.ndarray, places: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Which `places` have `reach` letters on both sides, and a hash of those letters."""
    is_new = np.diff(places, prepend=-1) > 0
    inner = np.flatnonzero(is_new & (places >= reach) & (places <= len(codes) - reach))
    keys = np.zeros(len(inner), np.uint64)
    for offset in range(-reach, reach):
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + codes[places[inner] + offset]
    return inner, keys


@kernel
def _equal_pairs(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices at which the two are equal, rising in `left`, and for each of those falling."""
    order = np.argsort(right, kind="mergesort")
    ranked = right[order]
    firsts, ends = np.searchsorted(ranked, left), np.searchsorted(ranked, left, side="right")
    pairs = np.empty((2, np.minimum(ends - firsts, _MOST_REPEATS).sum()), np.int32)
    count = 0
    for index in range(len(left)):
        equal = order[firsts[index] : ends[index]]
        likeliest = int(np.searchsorted(equal, index * len(right) // len(left)))
        first = max(min(likeliest - _MOST_REPEATS // 2, len(equal) - _MOST_REPEATS), 0)
        for other in equal[first : first + _MOST_REPEATS][::-1]:
            pairs[0, count], pairs[1, count] = index, other
            count += 1
    return pairs[0], pairs[1]


@kernel
def _longest_rise(values: np.ndarray) -> np.ndarray:
    """The indices of a longest strictly rising subsequence, by patience sorting."""
    tops, top_indices = np.empty_like(values), np.empty_like(values)
    previous = np.empty_like(values)
    piles = 0
    for index, value in enumerate(values):
        pile = np.searchsorted(tops[:piles], value)
        if pile == piles or value < tops[pile]:
            tops[pile], top_indices[pile] = value, index
            previous[index] = top_indices[pile - 1] if pile else -1
            piles = max(piles, pile + 1)
    chain = top_indices[:piles].copy()
    for pile in range(piles - 1, 0, -1):
        chain[pile - 1] = previous[chain[pile]]
    return chain


def _in_step(written_at: np.ndarray, heard_at: np.ndarray, reach: int) -> np.ndarray:
    """The anchors that are about as far from their neighbours in the text as in the speech.

    One that is not may be a chance match, or a phrase that comes twice.
    """
    written, heard = np.diff(written_at), np.diff(heard_at)
    agrees = np.pad(np.abs(written - heard) <= reach + written // 4, 1, constant_values=True)
    return np.flatnonzero((agrees[:-1] & agrees[1:])[: len(written_at)])


def _spaced(times: np.ndarray, pauses: np.ndarray) -> list[int]:
    chosen, last = [], 0.0
    while (first := int(np.searchsorted(times, last + _SHORTEST_SECONDS))) < len(times):
        end = np.searchsorted(times, times[first] + _LONGEST_SECONDS - _SHORTEST_SECONDS)
        chosen.append(first + int(pauses[first:end].argmax()))
        last = times[chosen[-1]]
    return chosen
