"""The detailed match: the exact likelihood of a theory and one more word, at each end time.

It runs the word's triphones one after another, with their transitions. The first has the theory's
last phone as its left context, and the last is run once for each distinct right context.
"""

from typing import NamedTuple

import numpy as np

from acoustic.hmms import Position
from decoder.stack.fast_match import FastMatch, headroom
from decoder.stack.models import DetailedModels
from decoder.stack.settings import Rules
from decoder.stack.theories import NO_SLOT, THEORY, WAITING, Group, Stack, take_slot
from decoder.stack.trail import FIRST_FILLER, NO_LINK, Trail, link_end
from decoder.stack.window import REACH, SPAN, Window, larger, lowest_theory, raise_bound, ring
from lexicon.support.kernels import inline, lean_kernel
from lexicon.tree import ROOT

_INTERNAL, _BEGIN, _END, _SINGLE = map(int, Position)
_LATE = 3  # frames by which a word may end later than the fast match said
_HASH = 0x2545F4914F6CDD1D
_ENTRIES, _EXITS = range(2)

#: A path's score, and the time at which its last word started.
TOKEN = np.dtype([("score", "f8"), ("start", "i8")])


class Bench(NamedTuple):
    """Where one new theory is worked out. Times count from `origin`, the group's first."""

    theory: np.ndarray  # one THEORY
    phones: np.ndarray  # its last word's, from the last to the first
    tokens: np.ndarray  # TOKEN [entering or leaving the phone in hand, time]
    states: np.ndarray  # TOKEN [state]
    scores: np.ndarray  # [time, next phone]; -inf between theories
    starts: np.ndarray  # [time, next phone]
    likelihood: np.ndarray  # [time]; -inf between theories
    waiting: np.ndarray  # [right context]: the HMM that it still has to run, or -1


class Site(NamedTuple):
    """All that an extension reads and writes."""

    bench: Bench
    models: DetailedModels
    stack: Stack
    group: Group
    window: Window
    rules: Rules


def new_bench(models: DetailedModels) -> Bench:
    """An empty bench."""
    times, phones = REACH + 2 * SPAN, models.triphones.shape[1]
    return Bench(
        theory=np.zeros(1, THEORY),
        phones=np.empty(times, np.int64),
        tokens=np.empty((2, times), TOKEN),
        states=np.empty(models.senones.shape[1] + 2, TOKEN),
        scores=np.full((times, phones), -np.inf),
        starts=np.zeros((times, phones), np.int64),
        likelihood=np.full(times, -np.inf),
        waiting=np.empty(len(models.rights), np.int64),
    )


@lean_kernel
def extend_by_words(
    site: Site,
    trail: Trail,
    match: FastMatch,
    pairs: np.ndarray,
    words: np.ndarray,
    log_probs: np.ndarray,
    states: np.ndarray,
    order: np.ndarray,
    stop: int,
) -> int:
    """Push a theory for each pair that stays in the beam, in `order`. How many were matched?"""
    rules, theory, matched = site.rules, site.bench.theory[0], 0
    for index in order:
        pair = pairs[index]
        branch = match.branches[pair.branch]
        cost = rules.language_weight * log_probs[index] - rules.insertion_penalty
        cost += site.models.log_prob[branch.node]
        # The better pairs before this one have raised the bound.
        if headroom(match, site.window, rules, branch) + pair.deficit + cost > 0:
            before = site.stack.theories[site.group.slots[pair.member]].sentence
            theory.word, theory.language = words[index], log_probs[index]
            theory.state = states[index]
            theory.sentence = (before ^ (before >> 29) ^ words[index]) * _HASH + 1
            _match_word(site, trail, pair.member, branch.node, cost, min(stop, branch.stop + _LATE))
            matched += 1
    return matched


@lean_kernel
def extend_by_fillers(site: Site, trail: Trail, log_probs: np.ndarray, stop: int) -> None:
    """Push each theory of the group again, followed by each kind of silence and noise."""
    models, theory = site.models, site.bench.theory[0]
    for member in range(site.group.counts[0].size):
        before = site.stack.theories[site.group.slots[member]]
        for filler in range(len(log_probs)):
            theory.word, theory.language = FIRST_FILLER - filler, log_probs[filler]
            theory.state, theory.sentence = before.state, before.sentence
            theory.phone = models.silence
            for place in range(len(models.rights)):
                site.bench.waiting[place] = models.filler_phones[filler]
            first, last = _enter(site, member, models.silence)
            cost = site.rules.language_weight * log_probs[filler]
            _finish_word(site, trail, member, models.silence, first, last, cost, stop)


@inline
def _match_word(site: Site, trail: Trail, member: int, leaf: int, cost: float, stop: int) -> None:
    models, phones = site.models, site.bench.phones
    count, node = 0, models.parent[leaf]
    while node != ROOT:  # the fast match got through them all, so they fit
        phones[count], node = models.phone[node], models.parent[node]
        count += 1
    initial, left = phones[count - 1], site.stack.theories[site.group.slots[member]].phone
    first, last = _enter(site, member, initial)
    for place in range(count - 1, 0, -1):
        position = _BEGIN if place == count - 1 else _INTERNAL
        hmm = models.triphones[position, phones[place], left, phones[place - 1]]
        # The paths that it is compared with have paid for a word only in part.
        share = min(cost, 0.0) * (count - place) / count
        first, last = _run_phone(site, hmm, first, last, share, stop)
        for time in range(first, last + 1):
            site.bench.tokens[_ENTRIES, time] = site.bench.tokens[_EXITS, time]
        left = phones[place]
    endings = models.triphones[_END if count > 1 else _SINGLE, phones[0], left]
    for place in range(len(models.rights)):
        site.bench.waiting[place] = endings[models.rights[place]]
    site.bench.theory[0].phone = phones[0]
    _finish_word(site, trail, member, initial, first, last, cost, stop)


@inline
def _enter(site: Site, member: int, initial: int) -> tuple[int, int]:
    """Set out a member's scores before the phone `initial`. What are their first and last times?"""
    theory, origin = site.stack.theories[site.group.slots[member]], site.group.counts[0].first
    first, last = len(site.bench.likelihood), -1
    for time in range(max(origin, theory.first), theory.stop):
        token = site.bench.tokens[_ENTRIES, time - origin]
        token.score, token.start = site.group.scores[member, time - theory.first, initial], time
        if token.score > -np.inf:
            first, last = min(first, time - origin), time - origin
    return first, last


@lean_kernel
def _run_phone(
    site: Site, hmm: int, first: int, last: int, cost: float, stop: int
) -> tuple[int, int]:
    """Take the entering tokens through an HMM. What are the first and last times of leaving?"""
    window, states, origin = site.window, site.bench.states, site.group.counts[0].first
    senones = site.models.senones[hmm]
    steps = site.models.transitions[site.models.transition_ids[hmm]]
    size, earliest, latest = len(senones), len(site.bench.likelihood), -1
    for state in range(size):
        states[state].score = -np.inf
    for time in range(first, stop - origin):
        if time <= last and site.bench.tokens[_ENTRIES, time].score > states[0].score:
            states[0] = site.bench.tokens[_ENTRIES, time]
        best = states[size].score = -np.inf
        for state in range(size - 1, -1, -1):
            score = states[state].score + window.scores[senones[state], ring(origin + time)]
            _arrive(states[state + 2], score + steps[state, 2], states[state].start)
            _arrive(states[state + 1], score + steps[state, 1], states[state].start)
            states[state].score = score + steps[state, 0]
            best = larger(best, score)
        lowest = window.envelope[ring(origin + time + 1)] - site.rules.beam - cost
        site.bench.tokens[_EXITS, time + 1] = states[size]
        if states[size].score > lowest:
            earliest, latest = min(earliest, time + 1), time + 1
        if best <= lowest and time >= last:
            break
    return earliest, latest


@inline
def _arrive(token: np.record, score: float, start: int) -> None:
    token.start = start if score > token.score else token.start
    token.score = larger(score, token.score)


@lean_kernel
def _finish_word(
    site: Site,
    trail: Trail,
    member: int,
    initial: int,
    first: int,
    last: int,
    cost: float,
    stop: int,
) -> None:
    """Run each HMM that is waiting for the last phone, and push the theory that results."""
    bench, rights = site.bench, site.models.rights
    earliest, latest = len(bench.likelihood), -1
    for place in range(len(rights) if first <= last else 0):
        hmm = bench.waiting[place]
        if hmm < 0:
            continue
        begin, end = _run_phone(site, hmm, first, last, cost, stop)
        earliest, latest = min(earliest, begin), max(latest, end)
        for other in range(place, len(rights)):
            if bench.waiting[other] == hmm:
                bench.waiting[other] = -1
                _record_ends(site, rights[other], begin, end, cost)
    while earliest <= latest:
        if bench.likelihood[earliest] == -np.inf:
            earliest += 1
        else:
            earliest = _push(site, trail, member, initial, earliest, latest)


@inline
def _record_ends(site: Site, right: int, first: int, last: int, cost: float) -> None:
    bench, origin = site.bench, site.group.counts[0].first
    for time in range(first, last + 1):
        token = bench.tokens[_EXITS, time]
        likelihood = token.score + cost + site.window.ahead[ring(origin + time), right]
        if likelihood > lowest_theory(site.window, site.rules, origin + time):
            bench.scores[time, right], bench.starts[time, right] = token.score + cost, token.start
            bench.likelihood[time] = larger(bench.likelihood[time], likelihood)


@inline
def _push(site: Site, trail: Trail, member: int, initial: int, first: int, last: int) -> int:
    """Move as many end times as a slot holds from the bench to the stack. Where do they stop?"""
    bench, stack, window, origin = site.bench, site.stack, site.window, site.group.counts[0].first
    stop, margin = first, -np.inf
    for time in range(first, min(first + SPAN, last + 1)):
        if bench.likelihood[time] > -np.inf:
            raise_bound(window.theory_bound, origin + time, bench.likelihood[time])
            raise_bound(window.path_bound, origin + time, bench.likelihood[time])
            margin = larger(margin, bench.likelihood[time] - window.path_bound[ring(origin + time)])
            stop = time + 1
    slot = take_slot(stack, margin)
    if slot != NO_SLOT:
        stack.theories[slot] = bench.theory[0]
        theory = stack.theories[slot]
        theory.first, theory.stop = origin + first, origin + stop
        theory.margin, theory.status = margin, WAITING
        start, link = -1, NO_LINK
        for time in range(first, stop):
            stack.likelihood[slot, time - first] = bench.likelihood[time]
            for phone in range(bench.scores.shape[1]):
                if bench.scores[time, phone] > -np.inf and bench.starts[time, phone] != start:
                    start = bench.starts[time, phone]
                    link = link_end(trail, stack, site.group, member, start, initial)
                stack.scores[slot, time - first, phone] = bench.scores[time, phone]
                stack.origins[slot, time - first, phone] = link
    for time in range(first, stop):
        bench.likelihood[time] = -np.inf
        for phone in range(bench.scores.shape[1]):
            bench.scores[time, phone] = -np.inf
    return stop
