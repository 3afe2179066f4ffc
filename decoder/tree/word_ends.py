"""The second step of a frame: paths that ended a word go back to the roots, or on to a filler."""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, Index
from decoder.lookahead.tables import Tables, first_delta_of, tables_have_room
from decoder.tree.arrivals import arrive
from decoder.tree.graph import Graph
from decoder.tree.heaps import NEVER
from decoder.tree.state import NEEDS_ROOM, State, state_has_room
from lexicon.tree import ROOT


@lean_kernel
def start_words(graph: Graph, state: State, tables: Tables) -> int:
    """Turn the frame's word ends into exits and arrivals. Give 0, or NEEDS_ROOM."""
    control, used = state.control[0], state.used[0]
    per_end = graph.phones * tables.used[0].depth + len(state.fillers)
    control.room = (used.ends - control.first_end) * per_end
    if not (state_has_room(state, control.room) and tables_have_room(tables, control.room)):
        return NEEDS_ROOM
    for index in range(control.first_end, used.ends):
        end = state.ends[np.uint32(index)]
        context = tables.contexts[end.context]
        end.sibling = context.last_end if context.last_end >= control.first_end else NONE
        context.last_end, end.phone = index, graph.variants[end.variant].phone
    for index in range(control.first_end, used.ends):
        _cross_word_boundary(graph, state, tables, np.uint32(index))
    return 0


@inline
def _cross_word_boundary(graph: Graph, state: State, tables: Tables, index: np.uint32) -> None:
    """Start a word with each phone that the end's HMM was made for, or a filler after silence."""
    control, used, end = state.control[0], state.used[0], state.ends[index]
    variant, context = graph.variants[end.variant], tables.contexts[end.context]
    score = np.float32(end.score - control.offset)
    to_delta = first_delta_of(tables, context.entry, np.int32(ROOT)) - (ROOT + 1)
    for right in graph.rights[variant.first_right : variant.end_right]:
        reach = score + state.entering[np.uint32(right * len(graph.initials) + graph.phones)]
        node = graph.initials[right]
        delta = tables.deltas[np.uint32(to_delta + node)]
        lookahead = control.lookahead_weight * delta.change - control.insertion_penalty
        lookahead = lookahead if node != ROOT else NEVER
        starts_word = reach + lookahead > control.threshold
        starts_filler = (right == graph.silence) & (reach > control.word_threshold)
        if not (starts_word | starts_filler):
            continue
        if _has_better_sibling(graph, state.ends, context.last_end, index, right):
            continue
        if starts_filler:
            _start_fillers(state, context, graph.first_filler_fan, index)
        if starts_word:
            path = state.exits[np.uint32(used.exits)]
            path.score, path.lookahead, path.back = score + lookahead, lookahead, index
            path.node, path.left = node, variant.phone
            path.context, path.entry = end.context, delta.entry
            used.exits += 1


@inline
def _start_fillers(state: State, context: np.record, first_fan: int, index: np.uint32) -> None:
    control, end = state.control[0], state.ends[index]
    for number, filler in enumerate(state.fillers):
        score = np.float32(end.score - control.offset) + control.language_weight * filler.log_prob
        if score + state.entering[filler.pair] > control.threshold:
            new = state.arrivals[state.used[0].arrivals]
            new.score, new.log_prob, new.back = control.offset + score, filler.log_prob, index
            new.leaf, new.fan, new.context = -1 - number, first_fan + number, end.context
            arrive(state.arrivals, state.used[0], control, context)


@inline
def _has_better_sibling(
    graph: Graph, ends: np.ndarray, other: int, index: Index, right: int
) -> bool:
    """Whether another end of this frame has the same future before `right`, and beats this one."""
    end = ends[index]
    while other != NONE:
        sibling = ends[np.uint32(other)]
        if sibling.phone == end.phone:
            fan = graph.variants[sibling.variant].fan
            wins = (sibling.score > end.score) | ((sibling.score == end.score) & (other < index))
            if wins & (graph.fan_variants[fan, right] == sibling.variant):
                return True
        other = sibling.sibling
    return False
