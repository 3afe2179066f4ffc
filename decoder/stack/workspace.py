"""Where the detailed match works out one new theory, a phone at a time."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline
from decoder.stack.models import DetailedModels
from decoder.stack.settings import Rules
from decoder.stack.theories import NO_SLOT, THEORY, WAITING, Group, Stack, take_slot
from decoder.stack.traceback import NO_LINK, Traceback, link_end
from decoder.stack.window import (
    REACH,
    SPAN,
    Window,
    larger,
    lowest_theory,
    margin_offset,
    raise_bound,
    ring,
)

#: A path's score, and the time at which its last word started.
TOKEN = np.dtype([("score", "f8"), ("start", "i8")])
#: The first and last of some times. There are none if the first is the later.
Times = tuple[int, int]
NEVER = REACH + 2 * SPAN  # later than any time in the workspace


class Workspace(NamedTuple):
    """Times count from the group's first."""

    theory: np.ndarray  # one THEORY
    phones: np.ndarray  # its last word's, from the last to the first
    entries: np.ndarray  # TOKEN [time], into the phone in hand
    states: np.ndarray  # TOKEN [state]
    exits: np.ndarray  # TOKEN [time]
    room: np.ndarray  # [next phone]: how far within the beam the fast match ends before it
    endings: np.ndarray  # [place in `rights`]: the last phone's HMM, if it has still to be run
    scores: np.ndarray  # [time, next phone]; -inf between theories
    starts: np.ndarray  # [time, next phone]
    likelihood: np.ndarray  # [time]; -inf between theories


class Extension(NamedTuple):
    """All that the extension of a group reads and writes, but for the traceback, which grows."""

    workspace: Workspace
    models: DetailedModels
    stack: Stack
    group: Group
    window: Window
    rules: Rules


def new_workspace(models: DetailedModels) -> Workspace:
    """An empty workspace."""
    phones = models.triphones.shape[1]
    return Workspace(
        theory=np.zeros(1, THEORY),
        phones=np.empty(NEVER, np.int64),  # a phone takes at least a frame
        entries=np.zeros(NEVER, TOKEN),
        states=np.zeros(models.senones.shape[1], TOKEN),
        exits=np.zeros(NEVER, TOKEN),
        room=np.empty(phones),
        endings=np.empty(len(models.rights), np.int64),
        scores=np.full((NEVER, phones), -np.inf),
        starts=np.zeros((NEVER, phones), np.int64),
        likelihood=np.full(NEVER, -np.inf),
    )


@inline
def enter_word(extension: Extension, member: int, initial: int) -> Times:
    """Set out a member's scores before the phone `initial`, as the entries."""
    theory, origin = (
        extension.stack.theories[extension.group.slots[member]],
        extension.group.counts[0].first,
    )
    first, last = NEVER, -1
    for time in range(max(origin, theory.first), theory.stop):
        token = extension.workspace.entries[time - origin]
        token.score, token.start = (
            extension.group.scores[member, time - theory.first, initial],
            time,
        )
        if token.score > -np.inf:
            first, last = min(first, time - origin), time - origin
    return first, last


@inline
def run_phone(extension: Extension, hmm: int, entering: Times, beam: float, stop: int) -> Times:
    """Take the entries through an HMM to the exits, as long as they stay within `beam`."""
    window, origin = extension.window, extension.group.counts[0].first
    entries, states, exits = (
        extension.workspace.entries,
        extension.workspace.states,
        extension.workspace.exits,
    )
    senones = extension.models.senones[hmm]
    steps = extension.models.transitions[extension.models.transition_ids[hmm]]
    first, last, nothing = NEVER, -1, (-np.inf, 0)
    for state in range(len(senones)):
        states[state].score = -np.inf
    for time in range(entering[0], stop - origin):
        entry = (entries[time].score if time <= entering[1] else -np.inf, entries[time].start)
        # `moving` is on its way to the next state, and `skipping` to the one after.
        moving, skipping, best = nothing, nothing, -np.inf
        for state in range(len(senones)):
            token = states[state]
            score, start = _better((token.score, token.start), entry)
            score += window.scores[senones[state], ring(origin + time)]
            token.score, token.start = _better((score + steps[state, 0], start), moving)
            moving = _better((score + steps[state, 1], start), skipping)
            skipping, entry, best = (score + steps[state, 2], start), nothing, larger(best, score)
        exits[time + 1].score, exits[time + 1].start = moving
        lowest = window.envelope[ring(origin + time + 1)] - beam
        first = min(first, time + 1 if moving[0] > lowest else first)
        last = time + 1 if moving[0] > lowest else last
        if best <= lowest and time >= entering[1]:
            break
    return first, last


@inline
def _better(one: tuple[float, int], other: tuple[float, int]) -> tuple[float, int]:
    """Of two tokens. It has no branch for the processor to guess wrong."""
    return larger(other[0], one[0]), other[1] if other[0] > one[0] else one[1]


@inline
def pass_on(extension: Extension, leaving: Times, phone: int) -> Times:
    """Make the exits the entries of the next phone, at the times that are near their best."""
    workspace, window, origin = (
        extension.workspace,
        extension.window,
        extension.group.counts[0].first,
    )
    best, first, last = -np.inf, NEVER, -1
    for time in range(leaving[0], leaving[1] + 1):
        workspace.entries[time] = workspace.exits[time]
        best = larger(
            best, workspace.exits[time].score + margin_offset(window, origin + time, phone)
        )
    lowest = best - extension.rules.word_beam / 2
    for time in range(leaving[0], leaving[1] + 1):
        if workspace.exits[time].score + margin_offset(window, origin + time, phone) > lowest:
            first, last = min(first, time), time
    return first, last


@inline
def record_ends(extension: Extension, leaving: Times, right: int, cost: float) -> None:
    """Make the exits, with the word's `cost`, the theory's scores before the phone `right`."""
    workspace, origin = extension.workspace, extension.group.counts[0].first
    for time in range(leaving[0], leaving[1] + 1):
        token = workspace.exits[time]
        likelihood = token.score + cost + extension.window.ahead[ring(origin + time), right]
        if likelihood > lowest_theory(extension.window, extension.rules, origin + time):
            workspace.scores[time, right], workspace.starts[time, right] = (
                token.score + cost,
                token.start,
            )
            workspace.likelihood[time] = larger(workspace.likelihood[time], likelihood)


@inline
def push_theory(
    extension: Extension, traceback: Traceback, member: int, initial: int, ends: Times
) -> bool:
    """Clear the workspace onto the stack, a slot's worth of end times at once. Were there any?"""
    workspace, window, origin = (
        extension.workspace,
        extension.window,
        extension.group.counts[0].first,
    )
    stop = 0
    for first in range(ends[0], ends[1] + 1):
        if workspace.likelihood[first] == -np.inf:
            continue
        margin = -np.inf
        for time in range(first, min(first + SPAN, ends[1] + 1)):
            likelihood = workspace.likelihood[time]
            if likelihood > -np.inf:
                raise_bound(window.theory_bound, origin + time, likelihood)
                raise_bound(window.path_bound, origin + time, likelihood)
                margin = larger(margin, likelihood - window.path_bound[ring(origin + time)])
                stop = time + 1
        theory = workspace.theory[0]
        theory.first, theory.stop = origin + first, origin + stop
        theory.margin, theory.status = margin, WAITING
        slot = take_slot(extension.stack, margin)
        if slot != NO_SLOT:
            _fill_slot(extension, traceback, slot, member, initial)
        for time in range(first, stop):
            workspace.likelihood[time] = -np.inf
            for phone in range(workspace.scores.shape[1]):
                workspace.scores[time, phone] = -np.inf
    return stop > 0


@inline
def _fill_slot(
    extension: Extension, traceback: Traceback, slot: int, member: int, initial: int
) -> None:
    workspace, stack, theory = extension.workspace, extension.stack, extension.workspace.theory[0]
    stack.theories[slot] = theory
    start, link = -1, NO_LINK
    for row in range(theory.stop - theory.first):
        time = theory.first - extension.group.counts[0].first + row
        stack.likelihood[slot, row] = workspace.likelihood[time]
        for phone in range(workspace.scores.shape[1]):
            if workspace.scores[time, phone] > -np.inf and workspace.starts[time, phone] != start:
                start = workspace.starts[time, phone]
                link = link_end(traceback, stack, extension.group, member, start, initial)
            stack.scores[slot, row, phone] = workspace.scores[time, phone]
            stack.origins[slot, row, phone] = link
