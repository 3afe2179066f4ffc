"""Paths whose word has been scored: they merge by their new context, and enter the word's fan."""

import numpy as np

from _lextree.kernels import inline
from _lextree.pools import NONE
from decoder.lookahead.tables import Tables, context_of, root_deltas
from decoder.tree.graph import Graph
from decoder.tree.heaps import enter
from decoder.tree.state import State
from lexicon.tree import ROOT

#: Stands in for log P(</s>), so that silence is open to a word that no other word may follow.
_SENTENCE_END = np.float32(-5)


@inline
def take_answers(
    graph: Graph, state: State, tables: Tables, log_probs: np.ndarray, next_states: np.ndarray
) -> None:
    """Turn the queries into arrivals, with the language model's answers."""
    control, used = state.control[0], state.used[0]
    for row in range(used.queries):
        query, log_prob = state.queries[row], log_probs[row]
        score = query.score + control.language_weight * log_prob - control.insertion_penalty
        if score + state.entering[graph.nodes[query.leaf].pair] > control.word_threshold:
            context = context_of(tables, next_states[row])
            arrive(state, tables, context, query.fan, score, query.back, query.leaf, log_prob)
    used.queries = 0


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
    """Record an arrival. Of those with one fan and context, the best leads the rivals."""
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
def enter_fans(graph: Graph, state: State, tables: Tables) -> None:
    """Start the last phone of each arrival that won. Their contexts must be loaded."""
    control = state.control[0]
    for index in range(control.first_arrival, state.used[0].arrivals):
        if state.arrivals[index].has_won:
            _look_at_next_word(graph, state, tables, state.arrivals[index].context)
            _enter_fan(graph, state, index)
    control.first_arrival = state.used[0].arrivals


@inline
def _look_at_next_word(graph: Graph, state: State, tables: Tables, context: int) -> None:
    """Fill `next_word`. With it a fan's variants are pruned as sharply as the tree's nodes."""
    control, first_delta = state.control[0], root_deltas(tables, context)
    best = control.lookahead_weight * _SENTENCE_END
    for phone, node in enumerate(graph.initials):
        lookahead = np.float32(-np.inf)
        if node != ROOT:
            change = tables.deltas[first_delta + node].change
            lookahead = control.lookahead_weight * change - control.insertion_penalty
        state.next_word[phone], best = lookahead, max(best, lookahead)
    state.next_word[graph.silence] = best


@inline
def _enter_fan(graph: Graph, state: State, index: int) -> None:
    control, arrival = state.control[0], state.arrivals[index]
    score = np.float32(arrival.score - control.offset)
    first = graph.fan_starts[arrival.fan]
    pair = graph.variants[first].pair
    futures = state.entering[pair - pair % graph.pair_width :]
    for number in range(first, graph.fan_starts[arrival.fan + 1]):
        variant = graph.variants[np.uint32(number)]
        lookahead = future = np.float32(-np.inf)
        for right in graph.rights[variant.first_right : variant.end_right]:
            lookahead = max(lookahead, state.next_word[right])
            future = max(future, state.next_word[right] + futures[right])
        if score + future > control.threshold:
            place, context = len(graph.nodes) + number, arrival.context
            won = enter(
                graph, state, place, variant.hmm, context, score + lookahead, score + future
            )
            if won != NONE:
                token = state.tokens[won]
                token.backs[0], token.node, token.lookahead = index, NONE, lookahead
                token.pair, token.onward = variant.pair, variant.onward
