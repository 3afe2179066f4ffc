"""The last step of a frame: scored words merge by their new context, and enter their last phone."""

import numpy as np

from _lextree import simd
from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE, Score
from decoder.lookahead.tables import Tables, context_of, first_delta_of, tables_have_room
from decoder.tree.graph import PHONE_LANES, Graph
from decoder.tree.heaps import NEVER, enter, larger, reset
from decoder.tree.state import NEEDS_ROOM, NEEDS_SUCCESSORS, State, state_has_room
from lexicon.tree import ROOT
from lm.ngram.trie import Trie, score_word

#: Stands in for log P(</s>), so that silence is open to a word that no other word may follow.
_SENTENCE_END = np.float32(-5)


@lean_kernel
def answer_from_trie(
    trie: Trie, states: np.ndarray, words: np.ndarray, log_probs: np.ndarray, count: int
) -> None:
    """Score the queries in place, with no checks: the states and words are the trie's own."""
    for row in range(count):
        log_probs[row], states[row] = score_word(trie, states[row], words[row])


@lean_kernel
def admit_words(graph: Graph, state: State, tables: Tables) -> int:
    """Take the language model's answers, and enter the fans. Give 0, or what it needs."""
    control, used = state.control[0], state.used[0]
    arrivals = used.queries + used.arrivals - control.first_arrival
    control.room = arrivals * graph.phones * tables.used[0].depth
    if not (state_has_room(state, control.room) and tables_have_room(tables, control.room)):
        return NEEDS_ROOM
    _take_answers(state, tables, graph.pairs)
    if tables.used[0].loaded < tables.used[0].contexts:
        return NEEDS_SUCCESSORS
    for index in range(control.first_arrival, used.arrivals):
        if state.arrivals[index].has_won:
            entry = tables.contexts[state.arrivals[index].context].entry
            to_delta = first_delta_of(tables, entry, np.int32(ROOT)) - (ROOT + 1)
            deltas = tables.delta_floats[2 * to_delta :]
            _look_at_next_word(state.next_word, control, graph.initials, graph.silence, deltas)
            _enter_fan(graph, state, index)
    control.first_arrival = used.arrivals
    return 0


@inline
def _take_answers(state: State, tables: Tables, pairs: np.ndarray) -> None:
    control, used = state.control[0], state.used[0]
    for row in range(used.queries):
        query, log_prob = state.queries[row], state.query_log_probs[row]
        score = query.score + control.language_weight * log_prob - control.insertion_penalty
        if score + state.entering[pairs[query.leaf]] > control.word_threshold:
            new = state.arrivals[used.arrivals]
            new.score, new.log_prob, new.back = control.offset + score, log_prob, query.back
            new.leaf, new.fan = query.leaf, query.fan
            new.context = context_of(tables, state.query_states[row])
            arrive(state.arrivals, used, control, tables.contexts[new.context])
    used.queries = 0


@inline
def arrive(arrivals: np.ndarray, used: np.record, control: np.record, context: np.record) -> None:
    """Count the arrival in the next row. Of those with one fan and context, the best leads."""
    index, new = used.arrivals, arrivals[used.arrivals]
    used.arrivals += 1
    new.has_won, new.rival, new.sibling = True, NONE, context.last_arrival
    context.last_arrival, other = index, new.sibling
    while other >= control.first_arrival:
        old = arrivals[np.uint32(other)]
        if old.has_won and old.fan == new.fan:
            if new.score > old.score:
                old.has_won, new.rival = False, other
            else:
                new.has_won, new.rival, old.rival = False, old.rival, index
            return
        other = old.sibling


@inline
def _look_at_next_word(
    next_word: np.ndarray,
    control: np.record,
    initials: np.ndarray,
    silence: int,
    deltas: np.ndarray,
) -> None:
    """Fill `next_word[0]`. With it a fan's variants are pruned as sharply as the tree's nodes."""
    best = simd.full(PHONE_LANES, control.lookahead_weight * _SENTENCE_END)
    for first in range(0, len(initials), PHONE_LANES):
        nodes = simd.load(initials, first, PHONE_LANES)
        changes = simd.gather(deltas, nodes << 1)
        lookaheads = changes * control.lookahead_weight - control.insertion_penalty
        lookaheads = simd.where(nodes > ROOT, lookaheads, NEVER)
        simd.store(next_word, first, lookaheads)
        best = simd.maximum(best, lookaheads)
    next_word[0, silence] = simd.largest(best)


@inline
def _enter_fan(graph: Graph, state: State, index: int) -> None:
    """Enter the variants of the right contexts that are within the beam."""
    control, arrival, width = state.control[0], state.arrivals[index], len(graph.initials)
    score, merits = np.float32(arrival.score - control.offset), state.next_word[1]
    row = graph.variants[graph.fan_starts[arrival.fan]].pair // width * width
    for first in range(0, width, PHONE_LANES):
        futures = simd.load(state.entering, row + first, PHONE_LANES)
        simd.store(merits, first, simd.load(state.next_word, first, PHONE_LANES) + futures + score)
    for first in range(0, width, PHONE_LANES):
        while True:
            passing = simd.bits(simd.load(merits, first, PHONE_LANES) > control.threshold)
            if not passing:
                break
            number = graph.fan_variants[arrival.fan, np.uint32(first + simd.lowest_bit(passing))]
            _enter_variant(graph, state, index, number, score)


@inline
def _enter_variant(graph: Graph, state: State, index: int, number: int, score: Score) -> None:
    """It strikes the variant's right contexts from the merits."""
    variant, context = graph.variants[number], state.arrivals[index].context
    lookahead = merit = NEVER
    for right in graph.rights[variant.first_right : variant.end_right]:
        lookahead = larger(lookahead, state.next_word[0, right])
        merit, state.next_word[1, right] = larger(merit, state.next_word[1, right]), NEVER
    place, score = np.uint32(len(graph.nodes) + number), score + lookahead
    heap = state.places[place]
    won = enter(state.tokens, state.used[0], state.control[0], heap, context, score, merit)
    if won != NONE:
        token = state.tokens[np.uint32(won)]
        if token.merit == NEVER:
            reset(token, graph.hmms[variant.hmm], place, context)
            token.node, token.lookahead = NONE, lookahead
            token.pair, token.onward = variant.pair, variant.onward
        token.scores[0], token.backs[0], token.merit = score, index, larger(token.merit, merit)
