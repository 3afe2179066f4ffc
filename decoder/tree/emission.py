"""The first half of a frame: every token takes the frame's scores, and the weak are pruned."""

from typing import Any

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, Score
from decoder.lookahead.tables import Tables, tables_have_room
from decoder.tree.arrivals import enter_fans, take_answers
from decoder.tree.graph import Graph
from decoder.tree.state import NEEDS_ROOM, NEEDS_SUCCESSORS, State, state_has_room

_NEVER = np.float32(-np.inf)
_HISTOGRAM_SPAN = np.float32(256)  # nats, if the beam is wider


@lean_kernel
def emit(
    graph: Graph,
    state: State,
    tables: Tables,
    log_probs: np.ndarray,
    next_states: np.ndarray,
    scores: np.ndarray,
    futures: np.ndarray,
    is_last: bool,
) -> int:
    """Take the answers to the last frame's queries, then one frame. Give 0, or what it needs."""
    control, used = state.control[0], state.used[0]
    arrivals = used.queries + used.arrivals - control.first_arrival
    control.room = used.tokens + arrivals * len(graph.initials) * tables.used[0].depth
    if not (state_has_room(state, control.room) and tables_have_room(tables, control.room)):
        return NEEDS_ROOM
    take_answers(graph, state, tables, log_probs, next_states)
    if tables.used[0].loaded < tables.used[0].contexts:
        return NEEDS_SUCCESSORS
    enter_fans(graph, state, tables)
    control.frame += 1
    control.active_hmms += used.tokens
    best = _update_hmms(graph, state, scores, futures)
    for pair in range(len(state.entering)):
        state.entering[pair] = futures[0, pair]
    control.threshold = control.word_threshold = _NEVER
    if not is_last:
        control.threshold = best - _beam(state, best)
        control.word_threshold = max(control.threshold, best - control.word_beam)
    _prune(state)
    _collect_exits(graph, state)
    return 0


@inline
def _update_hmms(graph: Graph, state: State, scores: np.ndarray, futures: np.ndarray) -> Score:
    """One Viterbi step in every token. It empties the heaps, and gives the best merit."""
    control = state.control[0]
    shift = control.best_score if control.best_score > _NEVER else np.float32(0)
    control.offset += shift
    best_merit = best_score = _NEVER
    for index in range(state.used[0].tokens):
        token = state.tokens[index]
        steps, states = graph.transitions[np.uint32(token.transitions)], len(token.senones)
        merit = _NEVER
        for back_step in range(states):
            slot = states - back_step
            stayed = token.scores[slot] + steps[slot - 1, 0]
            moved = token.scores[slot - 1]
            if slot > 1:
                moved += steps[slot - 2, 1]
            score, back = _better(stayed, token.backs[slot], moved, token.backs[slot - 1])
            if slot > 2:
                skipped = token.scores[slot - 2] + steps[slot - 3, 2]
                score, back = _better(score, back, skipped, token.backs[slot - 2])
            score += scores[np.uint32(token.senones[slot - 1])] - shift
            token.scores[slot], token.backs[slot] = score, back
            best_score = _larger(best_score, score)
            merit = _larger(merit, score + futures[slot, np.uint32(token.pair)])
        token.scores[0], token.merit = _NEVER, merit
        best_merit = _larger(best_merit, merit)
        heap = state.places[np.uint32(token.place)]
        heap.best = _larger(merit, heap.best if heap.first_token == NONE else _NEVER)
        heap.first_token = NONE
    control.best_score = best_score
    return best_merit


@inline
def _better(score: Score, back: int, other_score: Score, other_back: int) -> tuple[Score, Any]:
    # Bit masks, because the choice is unpredictable and a branch would stall.
    mask = -np.int32(other_score > score)
    return _larger(score, other_score), np.int32(back ^ ((back ^ other_back) & mask))


@inline
def _larger(one: Score, other: Score) -> Score:
    return other if other > one else one


@inline
def _beam(state: State, best: Score) -> Score:
    """The beam, narrowed if it holds more than `max_active` tokens."""
    control, histogram = state.control[0], state.histogram
    if state.used[0].tokens <= control.max_active:
        return control.beam
    bins_per_nat = np.float32(len(histogram)) / min(control.beam, _HISTOGRAM_SPAN)
    for index in range(len(histogram)):
        histogram[index] = 0
    for index in range(state.used[0].tokens):
        depth = (best - state.tokens[index].merit) * bins_per_nat
        if depth < len(histogram):
            histogram[int(depth)] += 1
    kept = 0
    for index in range(len(histogram)):
        kept += histogram[index]
        if kept > control.max_active:
            return np.float32(max(index, 1)) / bins_per_nat
    return np.float32(len(histogram)) / bins_per_nat


@inline
def _prune(state: State) -> None:
    """Drop the weak tokens, and put the others back on their heaps."""
    tokens, control = state.tokens, state.control[0]
    threshold, context_beam = control.threshold, control.context_beam
    index, count = 0, state.used[0].tokens
    while index < count:
        token = tokens[index]
        heap = state.places[np.uint32(token.place)]
        if token.merit > _larger(threshold, heap.best - context_beam):
            token.next_in_heap, heap.first_token = heap.first_token, index
            index += 1
        else:
            count -= 1
            tokens[index] = tokens[count]
    state.used[0].tokens = count


@inline
def _collect_exits(graph: Graph, state: State) -> None:
    """List the paths that leave a tree node, and record those that leave a fan as word ends."""
    control, used = state.control[0], state.used[0]
    control.first_end, used.exits = used.ends, 0
    for index in range(used.tokens):
        token = state.tokens[index]
        steps, last = graph.transitions[np.uint32(token.transitions)], len(token.senones)
        score, back = token.scores[last] + steps[last - 1, 1], token.backs[last]
        if last > 1:
            skipped = token.scores[last - 1] + steps[last - 2, 2]
            score, back = _better(score, back, skipped, token.backs[last - 1])
        if not score + state.entering[np.uint32(token.onward)] > control.threshold:
            continue
        if token.node != NONE:
            path = state.exits[used.exits]
            path.score, path.back, path.node, path.left = score, back, token.node, NONE
            path.context, path.entry = token.context, token.entry
            path.lookahead = token.lookahead
            used.exits += 1
        else:
            end = state.ends[used.ends]
            end.score = control.offset + (score - token.lookahead)
            end.frame, end.arrival = control.frame, back
            end.variant, end.context = token.place - len(graph.nodes), token.context
            used.ends += 1
