"""The bounded heap of linguistic contexts at each place.

A heap holds a handful of tokens, and is searched by context more often than it evicts. So it is a
linked list, and one walk finds either the context or the worst token.
"""

import numpy as np

from _lextree.kernels import inline
from _lextree.pools import NONE, Score
from decoder.tree.graph import Graph
from decoder.tree.state import State


@inline
def enter(
    graph: Graph, state: State, place: int, hmm: int, context: int, score: Score, merit: Score
) -> int:
    """Offer a path to a place's HMM. If it wins, give the token, for the caller to finish."""
    heap, tokens, control = state.places[place], state.tokens, state.control[0]
    if heap.first_token == NONE:
        heap.best = merit
    elif merit < heap.best - control.context_beam:
        return NONE
    index, worst, worst_merit, size = heap.first_token, NONE, merit, 0
    while index != NONE:
        token = tokens[index]
        if token.context == context:
            if score <= token.scores[0]:
                return NONE
            break
        if token.merit < worst_merit:
            worst, worst_merit = index, token.merit
        index, size = token.next_in_heap, size + 1
    if index == NONE:
        if size < control.max_contexts:
            index = state.used[0].tokens
            state.used[0].tokens += 1
            tokens[index].next_in_heap, heap.first_token = heap.first_token, index
        elif worst != NONE:
            index = worst
        else:
            return NONE
        _reset(tokens[index], graph.hmms[hmm], place, context)
    token = tokens[index]
    token.scores[0], token.merit = score, max(token.merit, merit)
    heap.best = max(heap.best, merit)
    return index


@inline
def _reset(token: np.record, hmm: np.record, place: int, context: int) -> None:
    for state in range(len(token.senones)):
        token.scores[state + 1], token.backs[state + 1] = -np.inf, 0
        token.senones[state] = hmm.senones[state]
    token.transitions, token.merit = hmm.transitions, -np.inf
    token.place, token.context = place, context
