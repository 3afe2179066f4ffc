"""Theories, and the bounded stack that holds them.

A theory is a word sequence with its likelihood as a function of end time. Its last triphone
depends on the word to come, so that function has one column for each phone that may follow.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline
from decoder.stack.window import SPAN

FREE, WAITING, POPPED, DONE = range(4)  # a theory that is done stays a while, to merge with
NO_SLOT = -1

THEORY = np.dtype(
    [
        ("state", "i8"),  # of the language model; with `phone`, it decides the theory's future
        ("sentence", "i8"),  # a hash of its words, without fillers
        ("phone", "i4"),  # its last, as the next word's left context
        ("word", "i4"),  # its last; see `traceback` for fillers
        ("first", "i4"),  # it may end at the times in `range(first, stop)`
        ("stop", "i4"),
        ("time", "i4"),  # its likeliest end
        ("status", "i4"),
        ("language", "f8"),  # the log probability of its last word
        ("margin", "f8"),  # how close it comes to the least upper bound
        ("priority", "f8"),
    ]
)
STACK_COUNTS = np.dtype([("used", "i8"), ("free", "i8")])
GROUP_COUNTS = np.dtype([(name, "i8") for name in ("size", "first", "stop", "time", "furthest")])


class Stack(NamedTuple):
    """Slots for theories. Times count from each theory's `first`."""

    theories: np.ndarray  # THEORY
    scores: np.ndarray  # [slot, time, next phone]
    origins: np.ndarray  # [slot, time, next phone]: the link for the word before the last
    likelihood: np.ndarray  # [slot, time]: the best of `scores`, look-ahead included
    free: np.ndarray  # slots that were used and given back
    order: np.ndarray  # scratch, for sorting slots
    counts: np.ndarray  # STACK_COUNTS


class Group(NamedTuple):
    """The theories just popped, best first. They end at about `time`, within `first:stop`."""

    slots: np.ndarray
    scores: np.ndarray  # [member, time, next phone], without what merging and pruning took
    links: np.ndarray  # [member, time, next phone]: the traceback's link for it, once there is one
    rivals: np.ndarray  # scratch: the slots with the same future as one member
    sentences: np.ndarray  # scratch: the word sequences that beat it
    counts: np.ndarray  # GROUP_COUNTS


def new_stack(size: int, phones: int) -> Stack:
    """An empty stack."""
    return Stack(
        theories=np.zeros(size, THEORY),
        scores=np.empty((size, SPAN, phones)),
        origins=np.empty((size, SPAN, phones), np.int32),
        likelihood=np.empty((size, SPAN)),
        free=np.empty(size, np.int64),
        order=np.empty(size, np.int64),
        counts=np.zeros(1, STACK_COUNTS),
    )


def new_group(size: int, stack: Stack) -> Group:
    """Room for `size` theories of `stack`."""
    slots, span, phones = stack.scores.shape
    return Group(
        slots=np.empty(size, np.int64),
        scores=np.empty((size, span, phones)),
        links=np.empty((size, span, phones), np.int32),
        rivals=np.empty(slots, np.int64),
        sentences=np.empty(slots, np.int64),
        counts=np.zeros(1, GROUP_COUNTS),
    )


@inline
def take_slot(stack: Stack, margin: float) -> int:
    """A slot for a new theory. A full stack gives up a worse theory, or else refuses."""
    counts = stack.counts[0]
    if counts.free:
        counts.free -= 1
        return stack.free[counts.free]
    if counts.used < len(stack.theories):
        counts.used += 1
        return counts.used - 1
    worst = NO_SLOT
    for slot in range(counts.used):
        theory = stack.theories[slot]
        if theory.status == DONE:
            return slot
        if theory.status == WAITING and theory.margin < margin:
            worst, margin = slot, theory.margin
    return worst


@inline
def free_slot(stack: Stack, slot: int) -> None:
    stack.theories[slot].status = FREE
    stack.free[stack.counts[0].free] = slot
    stack.counts[0].free += 1


@inline
def find_rivals(stack: Stack, slot: int, rivals: np.ndarray) -> int:
    """List the other theories that end when this one does and have the same future. How many?"""
    theory, count = stack.theories[slot], 0
    for other in range(stack.counts[0].used):
        rival = stack.theories[other]
        if rival.state == theory.state and rival.phone == theory.phone and other != slot:
            overlaps = rival.first < theory.stop and theory.first < rival.stop
            if overlaps and rival.status != FREE:
                rivals[count] = other
                count += 1
    return count


@inline
def score_at(stack: Stack, slot: int, time: int, following: int) -> float:
    """A theory's score, if it ends at `time` before the phone `following`."""
    theory = stack.theories[slot]
    if theory.first <= time < theory.stop:
        return stack.scores[slot, time - theory.first, following]
    return -np.inf
