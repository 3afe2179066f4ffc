"""Finding a word among the sorted children of a node.

One binary search in a large model spends its time waiting for memory. So searches run in step, a
group of lanes at a time and without branches, and their waits overlap.
"""

import numpy as np
from numpy import int64, uint64

from _lextree.kernels import inline, lean_kernel
from lm.ngram.prefetch import prefetch

_LAST_STEPS = 2
ABSENT = -2
LANES = 64
# Searches under way. `size` is what is left of a range that starts at `place`.
LANE = np.dtype([("parent", "i4"), ("word", "i4"), ("place", "u4"), ("size", "i4"), ("queued", "u4")])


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
        search_in_step(offsets, children, lanes, count)
        for index in range(count):
            places[start + index] = lanes[index].place if lanes[index].size else ABSENT


@inline
def search_in_step(
    offsets: np.ndarray, children: np.ndarray, lanes: np.ndarray, count: int
) -> None:
    """Narrow each lane to its word's place, with size 1, or to place 0 and size 0."""
    long_ones = 0
    for index in range(uint64(count)):
        lane = lanes[index]
        first = offsets[uint64(max(lane.parent, 0))]
        # Children are distinct and sorted, so a word has no more before it than its id.
        lane.size = min(offsets[uint64(max(lane.parent + 1, 0))] - first, lane.word + 1)
        lane.place = first * (lane.size > 0)
        long_ones = _queue(children, lanes, index, long_ones)
    while long_ones:
        waiting, long_ones = long_ones, 0
        for turn in range(uint64(waiting)):
            index = lanes[turn].queued
            lane = lanes[index]
            lane.place, lane.size = _halve(children, lane.place, lane.size, lane.word)
            long_ones = _queue(children, lanes, index, long_ones)
    for index in range(uint64(count)):
        lane = lanes[index]
        place, size = int64(lane.place), int64(lane.size)
        for _ in range(_LAST_STEPS):
            place, size = _halve(children, place, size, lane.word)
        lane.size = size & (children[uint64(place)] == lane.word)
        lane.place = place * lane.size


@inline
def _queue(children: np.ndarray, lanes: np.ndarray, index: int, length: int) -> int:
    lane = lanes[index]
    prefetch(children, lane.place + (lane.size >> 1))
    lanes[uint64(length)].queued = index
    return length + (lane.size > 1 << _LAST_STEPS)


@inline
def find_child(offsets: np.ndarray, children: np.ndarray, parent: int, word: int) -> int:
    """One search on its own: the word's place, or ABSENT."""
    place = np.int64(offsets[parent])
    size = min(offsets[parent + 1] - place, word + 1)
    while size > 1:
        place, size = _halve(children, place, size, word)
    return place if size and children[place] == word else ABSENT


@inline
def _halve(children: np.ndarray, place: int, size: int, word: int) -> tuple[int, int]:
    half = size >> 1
    # The sign of the difference is a mask: a comparison would be compiled to a branch.
    return place + (half & ~(word - children[uint64(place + half)] >> 63)), size - half
