"""Tracing back through a search's arrivals and word ends: the best path, and the lattice."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.tree.graph import Graph
from decoder.tree.state import State

#: A lattice node: an end, and the first phone of the next word.
JUNCTION = np.dtype(
    [("slack", "f8"), ("end", "i4"), ("right", "i4"), ("next_of_end", "i4")], align=True
)
LINK = np.dtype(
    [("acoustic", "f8"), ("source", "i4"), ("target", "i4"), ("arrival", "i4")], align=True
)


class Trace(NamedTuple):
    """A lattice as it is traced, from its last words back. Pools count their rows in `used`."""

    used: np.ndarray
    junctions: np.ndarray  # JUNCTION; slack is how far its best path falls short of the best
    links: np.ndarray  # LINK, between junctions
    first_junction: np.ndarray  # of each end
    first_phones: np.ndarray  # of each leaf


def path_to(state: State, end: int) -> Iterator[tuple[int, int, int]]:
    """The arrival, start frame and end frame of each word on the way to an end, last first."""
    while (arrival := int(state.ends[end]["arrival"])) != NONE:
        back = state.arrivals[arrival]["back"]
        yield arrival, int(state.ends[back]["frame"]), int(state.ends[end]["frame"])
        end = back


@lean_kernel
def trace_links(graph: Graph, state: State, trace: Trace, beam: float) -> bool:
    """From the junctions given, add every link within `beam` of the best path, or ask for room."""
    for end in range(state.used[0].ends - 1, 0, -1):
        junction = trace.first_junction[end]
        while junction != NONE:
            first = end
            while state.ends[first - 1].frame == state.ends[end].frame:
                first -= 1
            for other in range(first, state.used[0].ends):
                if state.ends[other].frame != state.ends[end].frame:
                    break
                if _leads_to(graph, state, other, trace.junctions[junction]) and not _link(
                    graph, state, trace, other, junction, beam
                ):
                    return False
            junction = trace.junctions[junction].next_of_end
    return True


@inline
def _leads_to(graph: Graph, state: State, index: int, junction: np.record) -> bool:
    """Whether an end has the same future at a junction as the end that made it."""
    end, maker = state.ends[index], state.ends[junction.end]
    variant = graph.variants[end.variant]
    return (
        end.context == maker.context
        and variant.phone == graph.variants[maker.variant].phone
        and graph.fan_variants[variant.fan, junction.right] == end.variant
    )


@inline
def _link(graph: Graph, state: State, trace: Trace, index: int, target: int, beam: float) -> bool:
    """Link an end's word to a junction, and each rival that merged into it."""
    end, junction, used = state.ends[index], trace.junctions[target], trace.used[0]
    last_phone = end.score - state.arrivals[end.arrival].score
    rival = end.arrival
    while rival != NONE:
        arrival = state.arrivals[rival]
        score = arrival.score + last_phone
        slack = junction.slack + state.ends[junction.end].score - score
        if slack <= beam:
            if used.links == len(trace.links):  # a link adds at most one junction
                return False
            right = trace.first_phones[arrival.leaf] if arrival.leaf >= 0 else graph.silence
            link = trace.links[used.links]
            used.links += 1
            link.source = _junction(trace, arrival.back, right if arrival.back else NONE, slack)
            link.target, link.arrival = target, rival
            link.acoustic = score - state.ends[arrival.back].score
            link.acoustic -= state.control[0].language_weight * arrival.log_prob
            link.acoustic += state.control[0].insertion_penalty * (arrival.leaf >= 0)
        rival = arrival.rival
    return True


@inline
def _junction(trace: Trace, end: int, right: int, slack: float) -> int:
    index = trace.first_junction[end]
    while index != NONE and trace.junctions[index].right != right:
        index = trace.junctions[index].next_of_end
    if index == NONE:
        index = trace.used[0].junctions
        trace.used[0].junctions += 1
        new = trace.junctions[index]
        new.slack, new.end, new.right = slack, end, right
        new.next_of_end, trace.first_junction[end] = trace.first_junction[end], index
    trace.junctions[index].slack = min(trace.junctions[index].slack, slack)
    return index
