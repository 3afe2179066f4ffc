"""Finding a word among the sorted children of a node.

One binary search in a large model spends its time waiting for memory. So searches run in step, a
group of lanes at a time and without branches. Each asks for its next word a round ahead, and their
waits overlap. The last few words of a range are compared all at once.
"""

from typing import Any

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel

ABSENT = -2
LANES = 256
_WINDOW = 16  # words in one vector
# Searches under way. `size` is what is left of a range that starts at `place`. The `queued`
# column is a list of its own: the lanes that need another round.
LANE = np.dtype(
    [("parent", "i4"), ("word", "i4"), ("place", "u4"), ("size", "i4"), ("queued", "u4")]
)


def find_pairs(
    offsets: np.ndarray, children: np.ndarray, parents: np.ndarray, words: np.ndarray
) -> np.ndarray:
    """The place of each word in `children[offsets[parent]:offsets[parent + 1]]`, or ABSENT.

    All four are int32. A negative parent has no children.
    """
    places = np.full(len(words), ABSENT, np.int32)
    if len(children):
        lanes = np.empty(LANES, LANE)
        _find_pairs(offsets, children, parents, np.ascontiguousarray(words), lanes, places)
    return places


@lean_kernel
def _find_pairs(
    offsets: np.ndarray,
    children: np.ndarray,
    parents: np.ndarray,
    words: np.ndarray,
    lanes: np.ndarray,
    places: np.ndarray,
) -> None:
    for start in range(0, len(words), LANES):
        count = min(LANES, len(words) - start)
        for index in range(count):
            lanes[index].parent, lanes[index].word = parents[start + index], words[start + index]
            simd.prefetch(offsets, parents[start + index])
        search_in_step(offsets, children, lanes, count)
        for index in range(count):
            places[start + index] = lanes[index].place if lanes[index].size else ABSENT


@inline
def search_in_step(
    offsets: np.ndarray, children: np.ndarray, lanes: np.ndarray, count: int
) -> None:
    """Narrow each lane to its word's place, with size 1, or to place 0 and size 0."""
    queued = 0
    for index in range(count):
        lane = lanes[index]
        first = offsets[max(lane.parent, 0)]
        # Children are sorted, so a word has no more before it than its id: few, if it is common.
        lane.size = min(offsets[max(lane.parent + 1, 0)] - first, lane.word + 1)
        lane.place = first * (lane.size > 0)
        queued = _queue(children, lanes, index, queued)
    while queued:
        waiting, queued = queued, 0
        for turn in range(waiting):
            index = lanes[turn].queued
            lane = lanes[index]
            lane.place, lane.size = _halve(children, lane.place, lane.size, lane.word)
            queued = _queue(children, lanes, index, queued)
    for index in range(count):
        lane = lanes[index]
        place = _scan(children, np.int64(lane.place), np.int64(lane.size), lane.word)
        lane.size = (lane.size > 0) & (children[np.uint64(place)] == lane.word)
        lane.place = place * lane.size


@inline
def _queue(children: np.ndarray, lanes: np.ndarray, index: int, queued: int) -> int:
    """Ask for what a lane reads next, and queue it unless it is down to one window."""
    lane = lanes[index]
    is_wide, middle = lane.size > _WINDOW, lane.size >> 1
    simd.prefetch(children, lane.place + middle * is_wide)
    simd.prefetch(children, lane.place + max(middle, _WINDOW - 1))
    lanes[np.uint64(queued)].queued = index
    return queued + is_wide


@inline
def _scan(children: np.ndarray, place: Any, size: Any, word: int) -> int:
    """The only place within a window at which the word can be."""
    if place + _WINDOW > len(children):
        while size > 1:
            place, size = _halve(children, place, size, word)
        return place
    reached = simd.bits(simd.load(children, place, _WINDOW) > word - 1)
    return place + simd.lowest_bit(reached | 1 << max(size - 1, 0))


@inline
def find_child(offsets: np.ndarray, children: np.ndarray, parent: int, word: int) -> int:
    """One search on its own: the word's place, or ABSENT."""
    place: Any = np.int64(offsets[parent])
    size = min(offsets[parent + 1] - place, word + 1)
    while size > 1:
        place, size = _halve(children, place, size, word)
    return place if size and children[place] == word else ABSENT


@inline
def _halve(children: np.ndarray, place: int, size: int, word: int) -> tuple[int, int]:
    half = size >> 1
    # The sign of the difference is a mask: a comparison would be compiled to a branch.
    return place + (half & ~(word - children[np.uint64(place + half)] >> 63)), size - half
