"""The second half of a frame: paths move on to children, to leaves, and from word ends to roots."""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.lookahead.tables import Tables, open_entry, root_deltas, tables_have_room
from decoder.tree.arrivals import arrive
from decoder.tree.graph import Graph
from decoder.tree.heaps import enter
from decoder.tree.state import NEEDS_ROOM, State, state_has_room
from lexicon.tree import ROOT


@lean_kernel
def expand(graph: Graph, state: State, tables: Tables) -> int:
    """Move the frame's exits and word ends on, and count the language-model queries that makes."""
    control, used = state.control[0], state.used[0]
    control.room = _count_branches(graph, state) * tables.used[0].depth
    if not (state_has_room(state, control.room) and tables_have_room(tables, control.room)):
        return NEEDS_ROOM

    for end in range(control.first_end, used.ends):
        context = tables.contexts[state.ends[end].context]
        state.ends[end].sibling = (
            context.last_end if context.last_end >= control.first_end else NONE
        )
        context.last_end = end
    for end in range(control.first_end, used.ends):
        _cross_word_boundary(graph, state, tables, end)
    for index in range(used.exits):
        _descend(graph, state, tables, state.exits[index])
    control.lm_queries += used.queries
    return used.queries


@inline
def _count_branches(graph: Graph, state: State) -> int:
    """An upper bound on the rows that this frame adds to any pool, for each level of backoff."""
    used, nodes = state.used[0], graph.nodes
    to_depth_two = nodes[nodes[ROOT + 1].first_child].first_child
    per_end = to_depth_two + len(state.filler_log_probs)
    count = used.exits + (used.ends - state.control[0].first_end) * per_end
    for index in range(used.exits):
        node = state.exits[index].node
        count += nodes[node + 1].first_child - nodes[node].first_child
    return count


@inline
def _cross_word_boundary(graph: Graph, state: State, tables: Tables, index: int) -> None:
    """Start a word with each phone that the end's HMM was made for, or a filler after silence."""
    control, used, end = state.control[0], state.used[0], state.ends[index]
    variant, context = graph.variants[end.variant], tables.contexts[end.context]
    score = np.float32(end.score - control.offset)
    first_delta = root_deltas(tables, end.context)
    for right in graph.rights[variant.first_right : variant.end_right]:
        reach = score + state.entering[right * graph.pair_width + len(graph.initials)]
        node, lookahead = graph.initials[right], np.float32(-np.inf)
        if node != ROOT:
            change = tables.deltas[first_delta + node].change
            lookahead = control.lookahead_weight * change - control.insertion_penalty
        starts_word = reach + lookahead > control.threshold
        starts_filler = right == graph.silence and reach > control.word_threshold
        if not (starts_word or starts_filler):
            continue
        if _has_better_sibling(graph, state, context.last_end, index, right):
            continue
        if starts_filler:
            for filler, log_prob in enumerate(state.filler_log_probs):
                fan = graph.first_filler_fan + filler
                total = score + control.language_weight * log_prob
                arrive(state, tables, end.context, fan, total, index, -1 - filler, log_prob)
        if starts_word:
            path = state.exits[used.exits]
            path.score, path.lookahead, path.back = score + lookahead, lookahead, index
            path.node, path.left = node, variant.phone
            path.context, path.entry = end.context, tables.deltas[first_delta + node].entry
            used.exits += 1


@inline
def _has_better_sibling(graph: Graph, state: State, other: int, index: int, right: int) -> bool:
    """Whether another end of this frame has the same future before `right`, and beats this one."""
    end = state.ends[index]
    phone = graph.variants[end.variant].phone
    while other != NONE:
        sibling = state.ends[other]
        if sibling.score > end.score or (sibling.score == end.score and other < index):
            variant = graph.variants[sibling.variant]
            if variant.phone == phone and graph.fan_variants[variant.fan, right] == sibling.variant:
                return True
        other = sibling.sibling
    return False


@inline
def _descend(graph: Graph, state: State, tables: Tables, path: np.record) -> None:
    """Offer a path to each child of its node."""
    control = state.control[0]
    threshold, weight = control.threshold, control.lookahead_weight
    entry = tables.entries[path.entry]
    if entry.first_delta == NONE:
        open_entry(tables, np.int64(path.entry), np.int64(path.node))
    first_child = graph.nodes[path.node].first_child
    to_delta = entry.first_delta - first_child
    for child in range(first_child, graph.nodes[path.node + 1].first_child):
        node, delta = graph.nodes[np.uint32(child)], tables.deltas[np.uint32(child + to_delta)]
        change = weight * delta.change
        score = path.score + change
        merit = score + state.entering[np.uint32(node.pair)]
        if not merit > threshold:
            continue
        if node.word >= 0:
            if merit + control.leaf_surcharge * (path.lookahead + change) > control.word_threshold:
                _ask(graph, state, tables, path, child)
            continue
        place, hmm = child, node.model
        if path.left != NONE:
            variant = graph.root_variants[node.model, path.left]
            place, hmm = len(graph.nodes) + variant, graph.variants[variant].hmm
        index = enter(graph, state, place, hmm, path.context, score, merit)
        if index != NONE:
            token = state.tokens[index]
            token.backs[0], token.node, token.entry = path.back, child, delta.entry
            token.pair, token.onward = node.pair, node.onward
            token.lookahead = path.lookahead + change


@inline
def _ask(graph: Graph, state: State, tables: Tables, path: np.record, leaf: int) -> None:
    """Queue the word at a leaf for its exact probability, which replaces the look-ahead."""
    node, row = graph.nodes[leaf], state.used[0].queries
    state.used[0].queries += 1
    state.query_states[row], state.query_words[row] = tables.contexts[path.context].state, node.word
    query = state.queries[row]
    query.score = path.score - path.lookahead + graph.log_probs[leaf]
    query.back, query.leaf, query.fan = path.back, leaf, node.model + max(path.left, 0)
