"""The third step of a frame: paths move on to their node's children, and those at leaves ask.

The children lie anywhere in memory. So one loop finds those that are within the beam and fetches
them, and another enters them.
"""

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, Index
from decoder.lookahead.tables import Tables, first_delta_of, prefetch_deltas, tables_have_room
from decoder.tree.graph import CHILD_LANES, Graph
from decoder.tree.heaps import NEVER, enter, larger, reset
from decoder.tree.state import NEEDS_ROOM, State, state_has_room

_DELTA_LANES = 2 * CHILD_LANES


@lean_kernel
def expand(graph: Graph, state: State, tables: Tables) -> int:
    """Move the frame's exits on. Give the number of language-model queries, or NEEDS_ROOM."""
    control, used = state.control[0], state.used[0]
    children: Index = CHILD_LANES
    for path in state.exits[: used.exits]:
        first_child = graph.nodes[np.uint32(path.node)].first_child
        children += np.int32(graph.nodes[np.uint32(path.node + 1)].first_child - first_child)
        simd.prefetch(graph.pairs, first_child)
        simd.prefetch(tables.entries, max(~path.entry, 0))
    control.room = children * tables.used[0].depth
    if not (state_has_room(state, control.room) and tables_have_room(tables, control.room)):
        return NEEDS_ROOM
    for path in state.exits[: used.exits]:
        prefetch_deltas(tables, path.entry)
    branches = state.branches[: _find_branches(graph, state, tables)]
    for branch in branches:
        model, left = graph.nodes[branch.child].model, state.exits[branch.exit].left
        if left == NONE:
            simd.prefetch(graph.hmms, model)
        else:
            simd.prefetch(graph.root_variants, model * graph.phones + left)
    for branch in branches:
        _follow(graph, state, tables.contexts, branch, tables.deltas[branch.delta])
    control.lm_queries += used.queries
    return used.queries


@inline
def _find_branches(graph: Graph, state: State, tables: Tables) -> Index:
    """Test each exit's children, a vector of them at a time. Give the number that pass."""
    threshold, weight = state.control[0].threshold, state.control[0].lookahead_weight
    count = np.uint32(0)
    for index in range(state.used[0].exits):
        path = state.exits[np.uint32(index)]
        first_child = np.int64(graph.nodes[np.uint32(path.node)].first_child)
        end_child: Index = np.int64(graph.nodes[np.uint32(path.node + 1)].first_child)
        to_delta = first_delta_of(tables, path.entry, path.node) - first_child
        for first in range(first_child, end_child, CHILD_LANES):
            deltas = simd.load(tables.delta_floats, 2 * (first + to_delta), _DELTA_LANES)
            futures = simd.gather(state.entering, simd.load(graph.pairs, first, CHILD_LANES))
            merits = simd.every_other(deltas) * weight + path.score + futures
            passing = simd.bits(merits > threshold) & (1 << min(end_child - first, CHILD_LANES)) - 1
            while passing:
                branch, child = state.branches[count], first + simd.lowest_bit(passing)
                branch.exit, branch.child, branch.delta = index, child, child + to_delta
                simd.prefetch(graph.nodes, child)
                simd.prefetch(state.places, child)
                count, passing = np.uint32(count + 1), passing & passing - 1
    return count


@inline
def _follow(
    graph: Graph, state: State, contexts: np.ndarray, branch: np.record, delta: np.record
) -> None:
    """Enter the child's HMM, or at a leaf queue the word for its exact probability."""
    control, used, path = state.control[0], state.used[0], state.exits[branch.exit]
    node, pair = graph.nodes[branch.child], graph.pairs[branch.child]
    change = control.lookahead_weight * delta.change
    score, lookahead = path.score + change, path.lookahead + change
    merit = score + state.entering[pair]
    if node.word >= 0:
        if merit + control.leaf_surcharge * lookahead > control.word_threshold:
            row = np.uint32(used.queries)
            used.queries += 1
            state.query_states[row], state.query_words[row] = (
                contexts[path.context].state,
                node.word,
            )
            query = state.queries[row]
            query.score = path.score - path.lookahead + graph.log_probs[branch.child]
            query.back, query.leaf = path.back, branch.child
            query.fan = node.model + max(path.left, 0)
        return
    place, hmm = branch.child, node.model
    if path.left != NONE:
        variant = graph.root_variants[node.model, np.uint32(path.left)]
        place, hmm = np.uint32(len(graph.nodes) + variant), graph.variants[variant].hmm
    index = enter(state.tokens, used, control, state.places[place], path.context, score, merit)
    if index != NONE:
        token = state.tokens[np.uint32(index)]
        if token.merit == NEVER:
            reset(token, graph.hmms[hmm], place, path.context)
            token.node, token.entry, token.pair, token.onward = (
                branch.child,
                delta.entry,
                pair,
                node.onward,
            )
        token.scores[0], token.backs[0], token.lookahead = score, path.back, lookahead
        token.merit = larger(token.merit, merit)
