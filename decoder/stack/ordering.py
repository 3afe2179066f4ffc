"""Which theories are extended next, and the merging of those whose futures are equal.

Paul gives a theory the stack score `max over t of L(t) - lub(t) - epsilon * t`, and pops the best.
With a small epsilon, a theory that is nowhere the best is never popped. Yet the best sentence may
begin with one: it may have paid for a word that its rivals have still to pay for.

The envelope ordering uses the bound only to choose which theories live. Of those it pops the one
that ends first. Every rival of a theory is then on the stack before it is extended, so merging is
complete, and the search cannot finish while a theory near the bound is waiting.
"""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from decoder.stack.settings import Rules
from decoder.stack.theories import (
    DONE,
    POPPED,
    WAITING,
    Group,
    Stack,
    find_rivals,
    free_slot,
    score_at,
)
from decoder.stack.traceback import NO_LINK
from decoder.stack.window import AHEAD, MOST_LAG, REACH, Window, larger, ring

#: Theories whose likeliest ends are fewer frames apart than this share a fast match.
_SHARED = 5
READY, NEEDS_FRAMES, EMPTY = range(3)


@lean_kernel
def pop_group(
    stack: Stack, group: Group, window: Window, rules: Rules, frames: float, lowest: float
) -> int:
    """Pop the top theory and those that end with it, if the first `frames` frames are enough.

    The stack counts as empty once no priority is above `lowest`.
    """
    counts = group.counts[0]
    counts.size = 0
    while counts.size == 0:
        top = _rank(stack, window, rules, counts.furthest - MOST_LAG)
        if top < 0 or stack.theories[top].priority < lowest:
            return EMPTY
        counts.time = stack.theories[top].time
        if counts.time + REACH + AHEAD >= frames:
            return NEEDS_FRAMES
        counts.first = counts.stop = counts.time
        counts.furthest = max(counts.furthest, counts.time)
        for place in range(_gather(stack, rules, top)):
            slot = stack.order[place]
            joins = counts.size < rules.max_theories and _merge(stack, group, window, rules, slot)
            stack.theories[slot].status = POPPED if joins else DONE
            if joins:
                group.slots[counts.size] = slot
                counts.size += 1
    return READY


@inline
def _rank(stack: Stack, window: Window, rules: Rules, oldest: int) -> int:
    """Rate the waiting theories against the bounds as they now stand, and return the top one."""
    top, earliest = -1, 1 << 30
    for slot in range(stack.counts[0].used):
        theory = stack.theories[slot]
        if theory.status == POPPED:
            theory.status = DONE
        elif theory.status == WAITING:
            if theory.first < oldest or not _rate(stack, window, rules, slot):
                free_slot(stack, slot)
                continue
            earliest = min(earliest, theory.first)
            if top < 0 or theory.priority > stack.theories[top].priority:
                top = slot
    for slot in range(stack.counts[0].used):
        if stack.theories[slot].status == DONE and stack.theories[slot].stop <= earliest:
            free_slot(stack, slot)
    return top


@inline
def _rate(stack: Stack, window: Window, rules: Rules, slot: int) -> bool:
    """Set a theory's likeliest end, margin and priority. Is it still within the beams?"""
    theory, best = stack.theories[slot], -np.inf
    bound = window.path_bound if rules.earliest_first else window.theory_bound
    for time in range(theory.first, theory.stop):
        likelihood = stack.likelihood[slot, time - theory.first]
        if likelihood > _lowest(window, rules, time):
            margin = likelihood - bound[ring(time)]
            if margin - rules.epsilon * time > best:
                best, theory.margin, theory.time = margin - rules.epsilon * time, margin, time
    theory.priority = -theory.time if rules.earliest_first else best
    return best > -np.inf


@inline
def _lowest(window: Window, rules: Rules, time: int) -> float:
    among_theories = window.theory_bound[ring(time)] - rules.word_beam
    return larger(among_theories, window.path_bound[ring(time)] - rules.end_beam)


@inline
def _gather(stack: Stack, rules: Rules, top: int) -> int:
    """Put the top theory and its companions in `stack.order`, best first. How many are there?"""
    leader, count = stack.theories[top], 0
    # Under Paul's ordering, only those that epsilon would bring to the top in as many frames.
    lowest = -np.inf if rules.earliest_first else leader.priority - rules.epsilon * _SHARED
    for slot in range(stack.counts[0].used):
        theory = stack.theories[slot]
        shares = theory.status == WAITING and 0 <= theory.time - leader.time < _SHARED
        if shares and theory.priority >= lowest:
            place = count
            while place > 0 and stack.theories[stack.order[place - 1]].margin < theory.margin:
                stack.order[place] = stack.order[place - 1]
                place -= 1
            stack.order[place] = slot
            count += 1
    return count


@inline
def _merge(stack: Stack, group: Group, window: Window, rules: Rules, slot: int) -> bool:
    """Copy into the group the ends at which a theory is worth extending. Are there any?"""
    theory, counts = stack.theories[slot], group.counts[0]
    rivals, survives = find_rivals(stack, slot, group.rivals), False
    for time in range(theory.first, theory.stop):
        row, lowest = time - theory.first, _lowest(window, rules, time)
        for phone in range(stack.scores.shape[2]):
            score = stack.scores[slot, row, phone]
            kept = score + window.ahead[ring(time), phone] > lowest
            if kept and rivals:
                kept = not _is_beaten(stack, group, rules, rivals, slot, time, phone)
            group.scores[counts.size, row, phone] = score if kept else -np.inf
            group.links[counts.size, row, phone] = NO_LINK
            if kept:
                counts.first, counts.stop = min(counts.first, time), max(counts.stop, time + 1)
                survives = True
    return survives


@inline
def _is_beaten(
    stack: Stack, group: Group, rules: Rules, rivals: int, slot: int, time: int, phone: int
) -> bool:
    """Do the same words end here with a better score, or enough other word sequences?"""
    score, better = score_at(stack, slot, time, phone), 0
    for other in group.rivals[:rivals]:
        rival, theirs = stack.theories[other], score_at(stack, other, time, phone)
        if theirs > score or (theirs == score and rival.status != WAITING):
            place = 0
            while place < better and group.sentences[place] != rival.sentence:
                place += 1
            group.sentences[place] = rival.sentence
            better = max(better, place + 1)
            if better == rules.sentences or rival.sentence == stack.theories[slot].sentence:
                return True
    return False
