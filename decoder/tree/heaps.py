"""The bounded heap of linguistic contexts at each place.

A heap holds a handful of tokens, and is searched by context more often than it evicts. So it is a
linked list, and one walk finds either the context or the worst token.
"""

import numpy as np

from _lextree import simd
from _lextree.kernels import inline
from _lextree.pools import NONE, Index, Score

NEVER = np.float32(-np.inf)


@inline
def enter(
    tokens: np.ndarray,
    used: np.record,
    control: np.record,
    heap: np.record,
    context: int,
    score: Score,
    merit: Score,
) -> int:
    """Offer a path to a place's HMM. If it wins, give the token, for the caller to finish.

    A token that is new to the context has a `merit` of NEVER, and needs a `reset`.
    """
    if heap.first_token == NONE:
        heap.best = merit
    elif merit < heap.best - control.context_beam:
        return NONE
    index, worst, worst_merit, size = heap.first_token, NONE, merit, 0
    while index != NONE:
        token = tokens[np.uint32(index)]
        if token.context == context:
            if score <= token.scores[0]:
                return NONE
            heap.best = larger(heap.best, merit)
            return index
        worst = index if token.merit < worst_merit else worst
        worst_merit = token.merit if token.merit < worst_merit else worst_merit
        index, size = token.next_in_heap, size + 1
    if size < control.max_contexts:
        worst = used.tokens
        used.tokens += 1
        tokens[np.uint32(worst)].next_in_heap, heap.first_token = heap.first_token, worst
    if worst != NONE:
        tokens[np.uint32(worst)].merit, heap.best = NEVER, larger(heap.best, merit)
    return worst


@inline
def reset(token: np.record, hmm: np.record, place: Index, context: int) -> None:
    for slot in range(len(token.scores)):
        token.scores[slot] = NEVER
    simd.store(token.senones, 0, simd.load_field(hmm.senones))
    token.transitions, token.place, token.context = hmm.transitions, place, context


@inline
def larger(one: Score, other: Score) -> Score:
    """One instruction, where `max` must look for NaN."""
    return other if other > one else one
