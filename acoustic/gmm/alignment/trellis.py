"""Forward-backward and Viterbi over a state graph, with beam pruning.

The forward pass keeps, for each frame, the cells that are within the beam. The backward pass
hands each cell's occupancy back to its predecessors in proportion to what they gave it, so it
scores no senone and visits only cells that matter.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel, vector_kernel
from acoustic.gmm.alignment.densities import Densities, forget_frames, score_senone
from acoustic.gmm.alignment.state_graph import StateGraph

#: The most cells of one utterance, at 16 bytes each. An hour of speech needs about a tenth.
MAX_CELLS = 1 << 26
#: Less occupancy than this changes no estimate.
_LEAST_OCCUPANCY = 1e-5
#: Scores closer than this are equal, but for float32.
_ROUNDING = 1e-3


class Occupancy(NamedTuple):
    """The probability of being in each state at each frame, where it is not negligible."""

    log_likelihood: float
    #: Parallel arrays, in order of frame.
    frames: np.ndarray
    states: np.ndarray
    probabilities: np.ndarray
    #: [arc]: how many times it is expected to be taken
    arc_counts: np.ndarray


class _Cells(NamedTuple):
    """Column 0 is the start, column `t + 1` is frame `t`, and the last is the end."""

    column_starts: np.ndarray
    states: np.ndarray
    #: The log probability of getting here, relative to the best cell of the column before.
    arriving: np.ndarray
    #: The same with this frame emitted, relative to the best cell of this column.
    leaving: np.ndarray
    occupancy: np.ndarray


def occupy(
    graph: StateGraph, densities: Densities, features: np.ndarray, beam: float, best_path: bool
) -> Occupancy | None:
    """Sum over paths, or take only the best. None if no path within `beam` reaches the end."""
    room = min(len(features) * (len(graph.senones) + 1) + 2, MAX_CELLS)
    cells = _Cells(
        np.zeros(len(features) + 3, np.int64),
        np.empty(room, np.int32),
        *(np.empty(room, np.float32) for _ in range(3)),
    )
    log_likelihood = _forward(graph, densities, features, float(beam), best_path, cells)
    if log_likelihood == -np.inf:
        return None
    arc_counts = _backward(graph, cells, best_path)
    kept = np.flatnonzero(cells.occupancy[: cells.column_starts[-2]] > _LEAST_OCCUPANCY)[1:]
    frames = np.searchsorted(cells.column_starts, kept, side="right") - 2
    return Occupancy(log_likelihood, frames, cells.states[kept], cells.occupancy[kept], arc_counts)


@vector_kernel
def _forward(
    graph: StateGraph,
    densities: Densities,
    features: np.ndarray,
    beam: float,
    best_path: bool,
    cells: _Cells,
) -> float:
    """Fill the columns. Returns the log likelihood, or -inf."""
    boundary = len(graph.senones)
    arriving, emitted = np.full(boundary + 1, -np.inf), np.empty(boundary + 1)
    reached = np.empty(boundary + 1, np.int32)
    senone_scores, scored_at = np.empty(len(densities.weights)), np.full(len(densities.weights), -1)
    forget_frames(densities)
    count = _add_cell(cells, 0, boundary, 0.0, 0.0)
    cells.column_starts[1] = count
    total = 0.0
    for frame in range(len(features)):
        width = _advance(graph, cells, frame, best_path, arriving, reached)
        if count + width > len(cells.states):
            return -np.inf
        best = emitted[boundary] = -np.inf
        for state in reached[:width]:
            if state != boundary:
                senone = graph.senones[state]
                if scored_at[senone] != frame:
                    scored_at[senone] = frame
                    senone_scores[senone] = score_senone(densities, features, frame, senone)
                emitted[state] = arriving[state] + senone_scores[senone]
                best = max(best, emitted[state])
        for state in reached[:width]:
            if emitted[state] > best - beam:
                count = _add_cell(cells, count, state, arriving[state], emitted[state] - best)
            arriving[state] = -np.inf
        cells.column_starts[frame + 2] = count
        total += best
    _advance(graph, cells, len(features), best_path, arriving, reached)
    if count == len(cells.states):
        return -np.inf
    cells.column_starts[-1] = _add_cell(cells, count, boundary, arriving[boundary], 0.0)
    return total + arriving[boundary]


@inline
def _add_cell(cells: _Cells, count: int, state: int, arriving: float, leaving: float) -> int:
    cells.states[count], cells.occupancy[count] = state, 0.0
    cells.arriving[count], cells.leaving[count] = arriving, leaving
    return count + 1


@inline
def _advance(
    graph: StateGraph,
    cells: _Cells,
    column: int,
    best_path: bool,
    arriving: np.ndarray,
    reached: np.ndarray,
) -> int:
    """Follow the arcs out of a column. Lists the states reached, and returns how many."""
    width = 0
    for cell in range(cells.column_starts[column], cells.column_starts[column + 1]):
        state = cells.states[cell]
        for arc in range(graph.first_arcs[state], graph.first_arcs[state + 1]):
            target, score = graph.targets[arc], cells.leaving[cell] + graph.log_probs[arc]
            if arriving[target] == -np.inf:
                reached[width] = target
                width += 1
            high, low = max(arriving[target], score), min(arriving[target], score)
            sole = best_path or low < high - 20
            arriving[target] = high if sole else high + np.log1p(np.exp(low - high))
    return width


@kernel
def _backward(graph: StateGraph, cells: _Cells, best_path: bool) -> np.ndarray:
    """Fill in the occupancy of each cell. Returns the counts of the arcs."""
    arc_counts = np.zeros(len(graph.targets))
    # Where each state is in the next column. An entry outside that column is stale.
    next_cells = np.full(len(graph.senones) + 1, len(cells.states))
    starts = cells.column_starts
    cells.occupancy[starts[-2]] = 1.0
    for column in range(len(starts) - 3, -1, -1):
        for cell in range(starts[column + 1], starts[column + 2]):
            if cells.occupancy[cell] > _LEAST_OCCUPANCY**2:
                next_cells[cells.states[cell]] = cell
        for cell in range(starts[column], starts[column + 1]):
            state = cells.states[cell]
            for arc in range(graph.first_arcs[state], graph.first_arcs[state + 1]):
                target = next_cells[graph.targets[arc]]
                if target >= starts[column + 2]:
                    continue
                log_share = cells.leaving[cell] + graph.log_probs[arc] - cells.arriving[target]
                if best_path:
                    if log_share < -_ROUNDING:
                        continue
                    # The winner takes all, and closes the door on any that tie with it.
                    log_share, next_cells[graph.targets[arc]] = 0.0, len(cells.states)
                flow = cells.occupancy[target] * np.exp(log_share)
                cells.occupancy[cell] += flow
                arc_counts[arc] += flow
    return arc_counts
