"""The trail of word ends that theories leave behind, from which transcripts are read.

A theory's end becomes a link only when a longer theory starts there. The theories that merged into
it at that end become links too, to the same node, so the trail is also a lattice.
"""

from typing import NamedTuple

import numpy as np

from decoder.stack.theories import Group, Stack, find_rivals, score_at
from lexicon.support.kernels import inline, lean_kernel

NO_LINK = -1
#: The word of a theory that the search starts from, and of the trail's first link.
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


class Trail(NamedTuple):
    """Links, each after the one that it follows."""

    links: np.ndarray  # LINK
    used: np.ndarray  # one count


def new_trail() -> Trail:
    """A trail of only the start."""
    return Trail(np.array([(NO_LINK, 0, SEED, 0, 0.0, 0.0)], LINK), np.ones(1, np.int64))


def with_room(trail: Trail, ends: int) -> Trail:
    """The same trail, with room to link that many more ends."""
    used = trail.used[0]
    if used + ends * MOST_ARRIVALS <= len(trail.links):
        return trail
    links = np.empty(2 * (used + ends * MOST_ARRIVALS), LINK)
    links[:used] = trail.links[:used]
    return Trail(links, trail.used)


@lean_kernel
def link_end(trail: Trail, stack: Stack, group: Group, member: int, time: int, phone: int) -> int:
    """The node at which a member of the group ends at `time`, before `phone`."""
    slot = group.slots[member]
    row = time - stack.theories[slot].first
    if stack.theories[slot].word == SEED:
        return stack.origins[slot, row, phone]
    if group.links[member, row, phone] == NO_LINK:
        node = group.links[member, row, phone] = trail.used[0]
        _add_link(trail, stack, slot, time, phone, node)
        for rival in group.rivals[: find_rivals(stack, slot, group.rivals)]:
            merged = -np.inf < score_at(stack, rival, time, phone) <= trail.links[node].score
            has_room = trail.used[0] - node < MOST_ARRIVALS
            if merged and has_room and stack.theories[rival].word != SEED:
                _add_link(trail, stack, rival, time, phone, node)
    return group.links[member, row, phone]


@inline
def _add_link(trail: Trail, stack: Stack, slot: int, time: int, phone: int, node: int) -> None:
    theory, link = stack.theories[slot], trail.links[trail.used[0]]
    link.source, link.target = stack.origins[slot, time - theory.first, phone], node
    link.word, link.time, link.language = theory.word, time, theory.language
    link.score = stack.scores[slot, time - theory.first, phone]
    trail.used[0] += 1
