"""The first step of a frame: every token takes the frame's scores, and the weak are pruned.

Whether a token lives, or a path leaves it, is unpredictable. So the loops over all tokens do the
same work for each, and let a comparison decide only whether a counter moves on.
"""

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, Index, Score
from decoder.tree.graph import Graph
from decoder.tree.heaps import NEVER, larger
from decoder.tree.state import NEEDS_ROOM, State, state_has_room

_HISTOGRAM_SPAN = np.float32(256)  # nats, if the beam is wider
_HUGE = np.float32(1e30)


@lean_kernel
def emit(graph: Graph, state: State, scores: np.ndarray, futures: np.ndarray, is_last: bool) -> int:
    """Take one frame, and list the paths that leave their HMMs. Give 0, or NEEDS_ROOM."""
    control, used = state.control[0], state.used[0]
    control.room, used.exits = used.tokens + 1, 0
    if not state_has_room(state, control.room):
        return NEEDS_ROOM
    control.frame += 1
    control.active_hmms += used.tokens
    tokens = state.tokens[: used.tokens]
    best = _update_hmms(tokens, state.places, graph.transitions, control, scores, futures)
    for pair in range(len(state.entering)):
        state.entering[pair] = futures[0, pair]
    control.threshold = control.word_threshold = NEVER
    exit_beam = -NEVER
    if not is_last:
        exit_beam = control.exit_beam
        control.threshold = best - _beam(tokens, state.histogram, control, best)
        control.word_threshold = larger(control.threshold, best - control.word_beam)
    _collect_exits(graph, state, _prune(state, graph.transitions, exit_beam))
    return 0


@inline
def _update_hmms(
    tokens: np.ndarray,
    places: np.ndarray,
    transitions: np.ndarray,
    control: np.record,
    senone_scores: np.ndarray,
    futures: np.ndarray,
) -> Score:
    """One Viterbi step in every token. It empties the heaps, and gives the best merit."""
    shift = control.best_score if control.best_score > NEVER else np.float32(0)
    control.offset += shift
    best_merit = best_score = NEVER
    for index in range(len(tokens)):
        token = tokens[index]
        scores, backs = _best_predecessors(token, transitions[token.transitions])
        scores = scores + (simd.gather(senone_scores, simd.load_field(token.senones)) - shift)
        simd.store(token.scores, 0, scores)
        simd.store(token.backs, 0, backs)
        merit = simd.largest(scores + simd.load_column(futures, token.pair, scores))
        token.merit, best_merit = merit, larger(best_merit, merit)
        best_score = larger(best_score, simd.largest(scores))
        heap = places[token.place]
        is_stale = np.float32(heap.first_token != NONE)  # this is its first token to be updated
        heap.best, heap.first_token = larger(merit, heap.best - is_stale * _HUGE), NONE
    control.best_score = best_score
    return best_merit


@inline
def _best_predecessors(token: np.record, steps: np.record) -> tuple[simd.Vector, simd.Vector]:
    """The score and back-pointer with which each slot is reached."""
    scores, backs = simd.load_field(token.scores), simd.load_field(token.backs)
    stayed = scores + simd.load_field(steps.stay)
    moved = simd.shift_up(scores, 1, 0) + simd.load_field(steps.move)
    skipped = simd.shift_up(scores, 2, 0) + simd.load_field(steps.skip)
    best = simd.maximum(stayed, moved)
    best_backs = simd.where(moved > stayed, simd.shift_up(backs, 1, 0), backs)
    best_backs = simd.where(skipped > best, simd.shift_up(backs, 2, 0), best_backs)
    return simd.maximum(best, skipped), best_backs


@inline
def _beam(tokens: np.ndarray, histogram: np.ndarray, control: np.record, best: Score) -> Score:
    """The beam, narrowed if it holds more than `max_active` tokens."""
    if len(tokens) <= control.max_active:
        return control.beam
    bins = np.float32(len(histogram) - 1)  # and one for all that is outside the beam
    bins_per_nat = bins / min(control.beam, _HISTOGRAM_SPAN)
    for index in range(len(histogram)):
        histogram[index] = 0
    for index in range(len(tokens)):
        depth = (best - tokens[index].merit) * bins_per_nat
        histogram[np.uint32(depth if depth < bins else bins)] += 1
    kept = 0
    for index in range(len(histogram) - 1):
        kept += histogram[index]
        if kept > control.max_active:
            return np.float32(max(index, 1)) / bins_per_nat
    return bins / bins_per_nat


@inline
def _prune(state: State, transitions: np.ndarray, exit_beam: Score) -> Index:
    """Drop the weak tokens, and put the others back on their heaps. Count those in `leaving`."""
    tokens, control = state.tokens, state.control[0]
    threshold, context_beam = control.threshold, control.context_beam
    kept = leaving = np.uint32(0)
    for index in range(state.used[0].tokens):
        token = tokens[np.uint32(index)]
        heap, steps = state.places[token.place], transitions[token.transitions]
        lives = token.merit > larger(threshold, heap.best - context_beam)
        score = simd.largest(simd.load_field(token.scores) + simd.load_field(steps.leave))
        floor = larger(threshold, token.merit - exit_beam)
        leaves = lives & (score + state.entering[token.onward] > floor)
        tokens[kept], state.leaving[leaving] = token, kept
        tokens[kept].next_in_heap = heap.first_token
        heap.first_token += (kept - heap.first_token) * lives
        kept, leaving = np.uint32(kept + lives), np.uint32(leaving + leaves)
    state.used[0].tokens = kept
    return leaving


@inline
def _collect_exits(graph: Graph, state: State, count: int) -> None:
    """List the paths that leave a tree node, and record those that leave a fan as word ends."""
    control, used, last = state.control[0], state.used[0], np.uint32(graph.states)
    control.first_end = used.ends
    for index in state.leaving[:count]:
        token = state.tokens[index]
        leave = graph.transitions[token.transitions].leave
        score, skipped = token.scores[last] + leave[last], token.scores[last - 1] + leave[last - 1]
        score, back = larger(score, skipped), token.backs[last - (skipped > score)]
        if token.node != NONE:
            path = state.exits[np.uint32(used.exits)]
            path.score, path.back, path.node, path.left = score, back, token.node, NONE
            path.context, path.entry, path.lookahead = token.context, token.entry, token.lookahead
            used.exits += 1
            simd.prefetch(graph.nodes, token.node)
        else:
            end = state.ends[np.uint32(used.ends)]
            end.score = control.offset + (score - token.lookahead)
            end.frame, end.arrival = control.frame, back
            end.variant, end.context = token.place - len(graph.nodes), token.context
            used.ends += 1
