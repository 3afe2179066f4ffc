"""Paths whose word has been scored: they merge by their new context, and enter the word's fan."""

import numpy as np

from decoder.tree.graph import Graph
from decoder.tree.heaps import enter
from decoder.tree.lm_lookahead import NONE, Tables, context_of
from decoder.tree.state import State
from lexicon.support.kernels import inline


@inline
def enter_fans(
    graph: Graph, state: State, tables: Tables, log_probs: np.ndarray, next_states: np.ndarray
) -> None:
    """Apply the language model's answers to the queries, and start the last phones."""
    control, used = state.control[0], state.used[0]
    for row in range(used.queries):
        query, log_prob = state.queries[row], log_probs[row]
        score = query.score + control.language_weight * log_prob - control.insertion_penalty
        if score + state.entering[graph.nodes[query.leaf].pair] > control.word_threshold:
            context = context_of(tables, next_states[row])
            arrive(state, tables, context, query.fan, score, query.back, query.leaf, log_prob)
    for index in range(control.first_arrival, used.arrivals):
        if state.arrivals[index].has_won:
            _enter_fan(graph, state, index)
    used.queries, control.first_arrival = 0, used.arrivals


@inline
def arrive(
    state: State,
    tables: Tables,
    context: int,
    fan: int,
    score: float,
    back: int,
    leaf: int,
    log_prob: float,
) -> None:
    """Add an arrival to the trail. Of those with one fan and context, the best leads the rivals."""
    control, index = state.control[0], state.used[0].arrivals
    state.used[0].arrivals += 1
    new, notes = state.arrivals[index], tables.contexts[context]
    new.score, new.log_prob, new.back = control.offset + score, log_prob, back
    new.leaf, new.fan, new.context = leaf, fan, context
    new.has_won, new.rival, new.sibling = True, NONE, notes.last_arrival
    notes.last_arrival, other = index, new.sibling
    while other >= control.first_arrival:
        old = state.arrivals[other]
        if old.has_won and old.fan == fan:
            if new.score > old.score:
                old.has_won, new.rival = False, other
            else:
                new.has_won, new.rival, old.rival = False, old.rival, index
            return
        other = old.sibling


@inline
def _enter_fan(graph: Graph, state: State, index: int) -> None:
    control, arrival = state.control[0], state.arrivals[index]
    score = np.float32(arrival.score - control.offset)
    width = len(state.entering) // (len(graph.initials) + 1)
    for number in range(graph.fan_starts[arrival.fan], graph.fan_starts[arrival.fan + 1]):
        variant = graph.variants[number]
        row, pair = variant.pair - variant.pair % width, variant.pair
        future = np.float32(-np.inf)
        for right in graph.rights[variant.first_right : variant.end_right]:
            future = max(future, state.entering[row + right])
        if score + future > control.word_threshold:
            place = len(graph.nodes) + number
            won = enter(graph, state, place, variant.hmm, arrival.context, score, score + future)
            if won != NONE:
                token = state.tokens[won]
                token.backs[0], token.node, token.lookahead = index, NONE, 0
                token.pair, token.onward = pair, variant.onward
