"""The best path through a text graph.

Nothing is pruned. A beam would lose the path that is right after a gap, which for a while scores
far below those that strain to follow the text, and anchors keep the graphs small.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel
from acoustic.gmm.alignment.phone_graph import NO_WORD
from decoder.alignment.graph import TextGraph

#: What each frame costs a word that has been too long in one state. HMMs hardly mind duration, and
#: would otherwise draw a vowel out over a minute of music.
_LINGERING_COST = 5.0


class Path(NamedTuple):
    """A state for each frame."""

    states: np.ndarray
    score: float


class _Trellis(NamedTuple):
    """Arcs by target. The state after the last stands for both edges of the passage."""

    first_arcs: np.ndarray
    sources: np.ndarray
    log_probs: np.ndarray
    #: By state: its column of the scores, and how many frames it may last at no cost.
    columns: np.ndarray
    patience: np.ndarray
    #: [frame, state]: which of its arcs the best path came by
    choices: np.ndarray


def best_path(
    graph: TextGraph, columns: np.ndarray, scores: np.ndarray, patience: int
) -> Path | None:
    """The Viterbi path, where state `s` scores `scores[frame, columns[s]]`. None if there is none.

    A state within a word should last at most `patience` frames.
    """
    states = len(graph.units)
    sources, targets = graph.arcs.sources % (states + 1), graph.arcs.targets % (states + 1)
    order = np.lexsort((sources, targets))
    first_arcs = np.searchsorted(targets[order], np.arange(states + 2))
    trellis = _Trellis(
        first_arcs.astype(np.uint32),
        sources[order].astype(np.uint32),
        graph.arcs.log_probs[order].astype(np.float64),
        columns.astype(np.uint32),
        np.where(graph.words[graph.nodes] == NO_WORD, len(scores), patience).astype(np.int32),
        np.empty((len(scores), states), np.min_scalar_type(np.diff(first_arcs).max())),
    )
    path = np.empty(len(scores), np.int64)
    score = _search(trellis, scores, path)
    return Path(path, score) if score > -np.inf else None


@kernel
def _search(trellis: _Trellis, scores: np.ndarray, path: np.ndarray) -> float:
    edge = len(trellis.columns)
    before, after = np.full(edge + 1, -np.inf), np.full(edge + 1, -np.inf)
    lasted = np.zeros(edge, np.int32)
    before[edge] = 0.0
    for frame in range(len(scores)):
        for state in range(edge):
            score, arc = _best_arc(trellis, before, state)
            trellis.choices[frame, state] = arc - trellis.first_arcs[state]
            stayed = score > -np.inf and trellis.sources[arc] == state
            lasted[state] = lasted[state] + 1 if stayed else 1
            if lasted[state] > trellis.patience[state]:
                score -= _LINGERING_COST
            after[state] = score + scores[frame, trellis.columns[state]]
        after[edge] = -np.inf
        before, after = after, before
    total, arc = _best_arc(trellis, before, edge)
    if total > -np.inf:
        for frame in range(len(scores) - 1, -1, -1):
            path[frame] = trellis.sources[arc]
            arc = trellis.first_arcs[path[frame]] + trellis.choices[frame, path[frame]]
    return total


@inline
def _best_arc(trellis: _Trellis, before: np.ndarray, state: int) -> tuple[float, int]:
    best, chosen = -np.inf, trellis.first_arcs[state]
    for arc in range(trellis.first_arcs[state], trellis.first_arcs[state + 1]):
        score = before[trellis.sources[arc]] + trellis.log_probs[arc]
        if score > best:
            best, chosen = score, arc
    return best, chosen
