"""The heap of linguistic contexts at each prefix, and pruning."""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.ctc.state import State

_BISECTIONS = 12


@inline
def merit(state: State, token: np.record) -> float:
    """What pruning compares: the score, and the estimate of the word in progress."""
    return token.score + state.prefixes[token.prefix].lookahead


@inline
def draft(state: State, token: np.record, label: int, log_prob: float) -> np.record:
    """A copy of `token` that takes one more frame. It is kept only if it is then offered."""
    state.tokens[state.used[0].tokens] = token
    moved = state.tokens[state.used[0].tokens]
    moved.label, moved.score = label, token.score + log_prob
    return moved


@inline
def offer(state: State) -> bool:
    """Put the draft into the heap of its prefix. False if nothing of it is kept.

    Of two tokens in one context the better stays, and a full heap loses its worst.
    """
    control, used = state.control[0], state.used[0]
    new = state.tokens[used.tokens]
    if not merit(state, new) >= max(control.threshold, -1e300):
        return False
    control.threshold = max(control.threshold, merit(state, new) - control.beam)
    prefix = state.prefixes[new.prefix]
    index, worst, size = prefix.heap, NONE, 0
    while index != NONE:
        old = state.tokens[index]
        if old.label == new.label:
            if old.state == new.state and old.phrase == new.phrase:
                return _merge(state, index)
            size += 1
            if worst == NONE or old.score < state.tokens[worst].score:
                worst = index
        index = old.next_in_heap
    if size >= control.max_contexts:
        return _replace_if_better(state, worst)
    new.next_in_heap, prefix.heap = prefix.heap, used.tokens
    used.tokens += 1
    return True


@inline
def _replace_if_better(state: State, index: int) -> bool:
    old, new = state.tokens[index], state.tokens[state.used[0].tokens]
    if new.score <= old.score:
        return False
    new.next_in_heap = old.next_in_heap
    state.tokens[index] = new
    return True


@inline
def _merge(state: State, index: int) -> bool:
    """The loser's history lives on in a fork, for the lattice."""
    used = state.used[0]
    kept, new = state.tokens[index], state.tokens[used.tokens]
    deficit, rival = abs(kept.score - new.score), new.back if new.score <= kept.score else kept.back
    is_better = _replace_if_better(state, index)
    if rival == kept.back or deficit > state.control[0].lattice_beam:
        return is_better
    fork = state.records[used.records]
    fork.score = state.records[kept.back].score
    fork.back, fork.rival, fork.deficit = kept.back, rival, deficit
    kept.back = used.records
    used.records += 1
    return True


@lean_kernel
def prune(state: State) -> None:
    """Make the best of the new tokens the active ones, the very best first."""
    control, used, tokens = state.control[0], state.used[0], state.tokens
    fresh = tokens[control.active : used.tokens]
    low = high = control.threshold
    if len(fresh) > control.max_active:
        low, high = _cut(state, fresh)
    spare = control.max_active - (_count_from(state, fresh, high) if low < high else 0)
    kept = best = 0
    for token in fresh:
        state.prefixes[token.prefix].heap = NONE
        is_doubtful = low <= merit(state, token) < high and spare > 0
        if is_doubtful or merit(state, token) >= high:
            spare -= is_doubtful
            tokens[kept] = token
            best = kept if merit(state, tokens[kept]) > merit(state, tokens[best]) else best
            kept += 1
    # Moving the best token first gives the next frame a tight threshold at once.
    tokens[kept] = tokens[best]
    tokens[best] = tokens[0]
    tokens[0] = tokens[kept]
    control.active = used.tokens = kept


@inline
def _cut(state: State, fresh: np.ndarray) -> tuple[float, float]:
    """Two close merits, between which the count of tokens passes `max_active`."""
    low, high = np.inf, -np.inf
    for token in fresh:
        low, high = min(low, merit(state, token)), max(high, merit(state, token) + 1e-3)
    low = max(low, state.control[0].threshold)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _count_from(state, fresh, middle) > state.control[0].max_active:
            low = middle
        else:
            high = middle
    return low, high


@inline
def _count_from(state: State, fresh: np.ndarray, least: float) -> int:
    count = 0
    for token in fresh:
        count += merit(state, token) >= least
    return count
