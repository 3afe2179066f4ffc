"""Every way to say a passage, as one HMM, and the gaps through which a path may stray from it.

A *gap* is a state at each boundary between written words. It takes any sound, as the garbage
model of keyword spotting does, and leads on to later gaps, past words that were not spoken.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acoustic.gmm.alignment.phone_graph import NO_WORD

#: The unit of a gap.
GARBAGE = -1
#: As an arc's source, the start of the passage; as its target, the end.
EDGE = -1


class Arcs(NamedTuple):
    """Parallel arrays."""

    sources: np.ndarray
    targets: np.ndarray
    log_probs: np.ndarray


class TextGraph(NamedTuple):
    """States, grouped into nodes. A node is a phone, a letter or a pause."""

    #: By state: its column of the scores, and its node.
    units: np.ndarray
    nodes: np.ndarray
    arcs: Arcs
    #: By node: its name, and which spoken word it is in, counting those of every reading.
    labels: Sequence[str]
    words: np.ndarray
    #: [boundary, 2]: the first and the last state of the pause there.
    pauses: np.ndarray


def with_gaps(graph: TextGraph, opening: np.ndarray, skipping: np.ndarray) -> TextGraph:
    """Add the gaps, as the last states and nodes.

    It costs `opening[boundary]` to enter one, and `skipping[word]` to pass a written word by.
    Either may be infinite.
    """
    count, first_gap = len(graph.pauses), len(graph.units)
    gaps = first_gap + np.arange(count)
    pieces = [
        graph.arcs,
        *_beside_pauses(graph, gaps, opening),
        Arcs(gaps, gaps, np.zeros(count)),
        *_skips(gaps, skipping),
    ]
    arcs = Arcs(*map(np.concatenate, zip(*pieces, strict=True)))
    possible = arcs.log_probs > -np.inf
    return TextGraph(
        np.append(graph.units, np.full(count, GARBAGE)),
        np.append(graph.nodes, len(graph.words) + np.arange(count)),
        Arcs(*(column[possible] for column in arcs)),
        graph.labels,
        np.append(graph.words, np.full(count, NO_WORD)),
        graph.pauses,
    )


def _beside_pauses(graph: TextGraph, gaps: np.ndarray, opening: np.ndarray) -> list[Arcs]:
    """A gap is entered and left as the pause at its boundary is, and so adjoins that pause too."""
    sources, targets, log_probs = graph.arcs
    # One more entry serves EDGE.
    begins, ends = np.full((2, len(graph.units) + 1), -1)
    begins[graph.pauses[:, 0]] = ends[graph.pauses[:, 1]] = np.arange(len(gaps))
    into, out_of = np.flatnonzero(begins[targets] >= 0), np.flatnonzero(ends[sources] >= 0)
    entered, left = begins[targets[into]], ends[sources[out_of]]
    return [
        Arcs(sources[into], gaps[entered], log_probs[into] - opening[entered]),
        Arcs(gaps[left], targets[out_of], log_probs[out_of]),
    ]


def _skips(gaps: np.ndarray, skipping: np.ndarray) -> list[Arcs]:
    """Each arc takes a frame, so they leap by powers of two: a chapter fits in a short pause."""
    leaps, length, costs = [], 1, skipping
    while len(costs):
        leaps.append(Arcs(gaps[:-length], gaps[length:], -costs))
        costs, length = costs[:-length] + costs[length:], 2 * length
    return leaps
