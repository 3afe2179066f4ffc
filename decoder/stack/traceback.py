"""The traceback of word ends that theories leave behind, from which transcripts are read.

A theory's end becomes a link only when a longer theory starts there. The theories that merged into
it at that end become links too, to the same node, so the traceback is also a lattice.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from decoder.stack.theories import Group, Stack, find_rivals, score_at

NO_LINK = -1
#: The word of a theory that the search starts from, and of the traceback's first link.
SEED = -1
#: Filler `i` is the word `FIRST_FILLER - i`.
FIRST_FILLER = -2
#: The most links that end at one node.
MOST_ARRIVALS = 12

LINK = np.dtype(
    [
        ("source", "i4"),  # a node is named by its best link
        ("target", "i4"),
        ("word", "i4"),
        ("time", "i4"),  # of its end
        ("language", "f8"),
        ("score", "f8"),  # of the best path that ends with it
    ]
)


class Traceback(NamedTuple):
    """Links, each after the one that it follows."""

    links: np.ndarray  # LINK
    used: np.ndarray  # one count


def new_traceback() -> Traceback:
    """A traceback of only the start."""
    return Traceback(np.array([(NO_LINK, 0, SEED, 0, 0.0, 0.0)], LINK), np.ones(1, np.int64))


def with_room(traceback: Traceback, ends: int) -> Traceback:
    """The same traceback, with room to link that many more ends."""
    used = traceback.used[0]
    if used + ends * MOST_ARRIVALS <= len(traceback.links):
        return traceback
    links = np.empty(2 * (used + ends * MOST_ARRIVALS), LINK)
    links[:used] = traceback.links[:used]
    return Traceback(links, traceback.used)


@lean_kernel
def link_end(
    traceback: Traceback, stack: Stack, group: Group, member: int, time: int, phone: int
) -> int:
    """The node at which a member of the group ends at `time`, before `phone`."""
    slot = group.slots[member]
    row = time - stack.theories[slot].first
    if stack.theories[slot].word == SEED:
        return stack.origins[slot, row, phone]
    if group.links[member, row, phone] == NO_LINK:
        node = group.links[member, row, phone] = traceback.used[0]
        _add_link(traceback, stack, slot, time, phone, node)
        for rival in group.rivals[: find_rivals(stack, slot, group.rivals)]:
            merged = -np.inf < score_at(stack, rival, time, phone) <= traceback.links[node].score
            has_room = traceback.used[0] - node < MOST_ARRIVALS
            if merged and has_room and stack.theories[rival].word != SEED:
                _add_link(traceback, stack, rival, time, phone, node)
    return group.links[member, row, phone]


@inline
def _add_link(
    traceback: Traceback, stack: Stack, slot: int, time: int, phone: int, node: int
) -> None:
    theory, link = stack.theories[slot], traceback.links[traceback.used[0]]
    link.source, link.target = stack.origins[slot, time - theory.first, phone], node
    link.word, link.time, link.language = theory.word, time, theory.language
    link.score = stack.scores[slot, time - theory.first, phone]
    traceback.used[0] += 1
