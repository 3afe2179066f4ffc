"""The detailed match: the exact likelihood of a theory and one more word, at each end time.

It runs the word's triphones one after another, with their transitions. The first has the theory's
last phone as its left context, and the last is run once for each distinct right context.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from acoustic.gmm.hmms import Position
from decoder.stack.fast_match import FastMatch, branch_score
from decoder.stack.pairs import headroom
from decoder.stack.traceback import FIRST_FILLER, Traceback
from decoder.stack.window import larger, lowest_theory, ring
from decoder.stack.workspace import (
    NEVER,
    Extension,
    Times,
    enter_word,
    pass_on,
    push_theory,
    record_ends,
    run_phone,
)
from lexicon.tree import ROOT

_INTERNAL, _BEGIN, _END, _SINGLE = map(int, Position)
_LATE = 3  # frames by which a word may end later than the fast match said
_SLACK = 10.0  # nats that a path may still make up within its last phone
_MAX_PENALTY = 25.0  # nats by which one failed match may discredit a word's fast-match score
_HASH = 0x2545F4914F6CDD1D
_NO_HMM = -1


class Candidate(NamedTuple):
    """One word after one member of the group."""

    member: int
    initial: int  # the word's first phone
    cost: float  # all of its score but the acoustics
    beam: float  # for its last phone
    stop: int  # the latest that it may end


@lean_kernel
def extend_by_words(
    extension: Extension,
    traceback: Traceback,
    match: FastMatch,
    pairs: np.ndarray,
    words: np.ndarray,
    log_probs: np.ndarray,
    states: np.ndarray,
    order: np.ndarray,
    stop: int,
) -> None:
    """Push a theory for each pair that stays in the beam, in `order`."""
    rules, theory = extension.rules, extension.workspace.theory[0]
    for index in order:
        pair = pairs[index]
        branch = match.branches[pair.branch]
        cost = rules.language_weight * log_probs[index] - rules.insertion_penalty
        cost += extension.models.log_prob[branch.node]
        # The better pairs before this one have raised the bound.
        room = headroom(match, extension.window, rules, branch) + pair.deficit + cost
        if room <= branch.penalty:
            continue
        before = extension.stack.theories[extension.group.slots[pair.member]].sentence
        theory.sentence = (before ^ (before >> 29) ^ words[index]) * _HASH + 1
        theory.word, theory.language, theory.state = words[index], log_probs[index], states[index]
        beam, last = _predict_ends(extension, match, branch, pair.deficit + cost)
        candidate = Candidate(pair.member, branch.initial, cost, beam, min(last + _LATE, stop))
        if not _finish_word(
            extension, traceback, candidate, _begin_word(extension, candidate, branch.node)
        ):
            branch.penalty = min(room, _MAX_PENALTY)


@lean_kernel
def extend_by_fillers(
    extension: Extension, traceback: Traceback, log_probs: np.ndarray, stop: int
) -> None:
    """Push each theory of the group again, followed by each kind of silence and noise."""
    models, rules, theory = extension.models, extension.rules, extension.workspace.theory[0]
    for member in range(extension.group.counts[0].size):
        before = extension.stack.theories[extension.group.slots[member]]
        theory.state, theory.sentence, theory.phone = before.state, before.sentence, models.silence
        entering = enter_word(extension, member, models.silence)
        for filler in range(len(log_probs)):
            theory.word, theory.language = FIRST_FILLER - filler, log_probs[filler]
            for place in range(len(models.rights)):
                extension.workspace.endings[place] = models.filler_phones[filler]
            cost = rules.language_weight * log_probs[filler]
            candidate = Candidate(member, models.silence, cost, rules.end_beam, stop)
            _finish_word(extension, traceback, candidate, entering)


@inline
def _predict_ends(
    extension: Extension, match: FastMatch, branch: np.record, cost: float
) -> tuple[float, int]:
    """Judge by the fast match which phones could follow a word.

    Also give the beam that its ends must keep within, and the latest of them.
    """
    window, room = extension.window, extension.workspace.room
    for phone in range(len(room)):
        room[phone] = -np.inf
    beam, last = 0.0, branch.first
    for time in range(branch.first, branch.stop):
        score = branch_score(match, branch, time) + cost
        lowest = lowest_theory(window, extension.rules, time)
        if score > lowest:
            beam, last = larger(beam, window.envelope[ring(time)] - lowest), time
            for phone in range(len(room)):
                room[phone] = larger(score - lowest + window.ahead[ring(time), phone], room[phone])
    return min(beam + _SLACK, extension.rules.end_beam), last


@inline
def _begin_word(extension: Extension, candidate: Candidate, leaf: int) -> Times:
    """Run all but the last phone of a pronunciation, and choose the HMMs of that one."""
    models, workspace, phones = extension.models, extension.workspace, extension.workspace.phones
    count, node = 0, models.parent[leaf]
    while node != ROOT:
        phones[count], node = models.phone[node], models.parent[node]
        count += 1
    left = extension.stack.theories[extension.group.slots[candidate.member]].phone
    times = enter_word(extension, candidate.member, candidate.initial)
    for place in range(count - 1, 0, -1):
        position = _BEGIN if place == count - 1 else _INTERNAL
        hmm = models.triphones[position, phones[place], left, phones[place - 1]]
        # The paths that it is compared with have paid for their words only in part.
        beam = extension.rules.beam + min(candidate.cost, 0.0) * (count - place) / count
        times = pass_on(
            extension, run_phone(extension, hmm, times, beam, candidate.stop), phones[place - 1]
        )
        left = phones[place]
    endings = models.triphones[_END if count > 1 else _SINGLE, phones[0], left]
    for place in range(len(models.rights)):
        right = models.rights[place]
        workspace.endings[place] = endings[right] if workspace.room[right] > 0 else _NO_HMM
    workspace.theory[0].phone = phones[0]
    return times


@lean_kernel
def _finish_word(
    extension: Extension, traceback: Traceback, candidate: Candidate, entering: Times
) -> bool:
    """Run each distinct HMM of the last phone, and push the theory. Did it end in the beam?"""
    endings, rights = extension.workspace.endings, extension.models.rights
    if entering[0] > entering[1]:
        return False
    first, last = NEVER, -1
    for place in range(len(rights)):
        hmm = endings[place]
        if hmm == _NO_HMM:
            continue
        leaving = run_phone(
            extension, hmm, entering, candidate.beam + candidate.cost, candidate.stop
        )
        first, last = min(first, leaving[0]), max(last, leaving[1])
        for other in range(place, len(rights)):
            if endings[other] == hmm:
                endings[other] = _NO_HMM
                record_ends(extension, leaving, rights[other], candidate.cost)
    return push_theory(extension, traceback, candidate.member, candidate.initial, (first, last))
