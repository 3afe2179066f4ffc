"""The frame loop of the CTC search. It runs until it needs the language model, or more room."""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.ctc.frames import Shortlist
from decoder.ctc.heaps import draft, merit, offer, prune
from decoder.ctc.prefixes import SPACE, extend, goes_on_with, spell
from decoder.ctc.state import FIRST, Space, State
from decoder.ctc.words import ask, end_words, take_answers
from lexicon.tree import ROOT

DONE, NEEDS_ROOM = 0, -1


@lean_kernel
def run(
    space: Space, state: State, shortlist: Shortlist, log_probs: np.ndarray, next_states: np.ndarray
) -> int:
    """Search the rows of the shortlist. Gives DONE, NEEDS_ROOM, or the number of queries.

    The next call carries on, with the answers to those queries.
    """
    control = state.control[0]
    while control.row < control.rows:
        first, end = shortlist.offsets[control.row], shortlist.offsets[control.row + 1]
        candidates = shortlist.candidates[first:end]
        if control.asked:
            take_answers(state, log_probs, next_states)
        elif _skip_blank(state, candidates):
            control.row, control.frame = control.row + 1, control.frame + 1
            continue
        elif not _has_room(state, len(candidates)):
            return NEEDS_ROOM
        else:
            _move_within_words(space, state, candidates, np.bool_(False))
            ask(space, state, candidates)
            if control.asked:
                return control.asked
        end_words(space, state, candidates)
        if state.used[0].tokens == control.active:  # no path would survive
            _move_within_words(space, state, candidates, np.bool_(True))
        prune(state)
        control.row, control.frame = control.row + 1, control.frame + 1
    return DONE


@inline
def _skip_blank(state: State, candidates: np.ndarray) -> bool:
    """A blank after blanks, with no other label likely, moves no token."""
    control = state.control[0]
    if len(candidates) > 1 or candidates[0].label != control.blank:
        return False
    for token in state.tokens[: control.active]:
        if token.label != control.blank:
            return False
    for token in state.tokens[: control.active]:
        token.score += candidates[0].log_prob
    return True


@inline
def _has_room(state: State, labels: int) -> bool:
    """Whether every pool could take the most that one frame can add to any."""
    control, used = state.control[0], state.used[0]
    control.room = 2 + control.active * labels * control.rows_per_move
    return (
        used.tokens + control.room <= len(state.tokens)
        and used.prefixes + control.room <= len(state.prefixes)
        and used.endings + control.room <= len(state.endings)
        and used.records + control.room <= len(state.records)
        and control.room <= len(state.query_words)
    )


@lean_kernel
def _move_within_words(
    space: Space, state: State, candidates: np.ndarray, is_last_resort: np.bool_
) -> None:
    """Take each label from each token, in every way that ends no word."""
    control = state.control[0]
    control.threshold = -np.inf
    for candidate in candidates:
        must_be_listed = candidate.is_remote and not is_last_resort
        if must_be_listed and not len(space.listed.entries):
            continue
        for token in state.tokens[: control.active]:
            if merit(state, token) + candidate.log_prob < control.threshold:
                continue
            if must_be_listed and state.prefixes[token.prefix].listed == NONE:
                continue
            prefix = _prefix_after(space, state, token, candidate.label)
            if prefix != NONE and (not must_be_listed or state.prefixes[prefix].listed > ROOT):
                _move(space, state, token, candidate, prefix)


@inline
def _prefix_after(space: Space, state: State, token: np.record, label: int) -> int:
    """NONE if the label begins a word, unless some spelling has a space here."""
    prefix = token.prefix
    if label == token.label:  # it is held
        return prefix
    is_in_word = prefix != ROOT and state.prefixes[prefix].letter != SPACE
    if space.labels[label].place == FIRST and is_in_word:
        if not (state.control[0].has_spaces and goes_on_with(space, state, prefix, SPACE)):
            return NONE
        prefix = extend(space, state, prefix, SPACE, SPACE)
    return spell(space, state, prefix, label)


@inline
def _move(space: Space, state: State, token: np.record, candidate: np.record, prefix: int) -> None:
    label, frame = space.labels[candidate.label], state.control[0].frame
    moved = draft(state, token, candidate.label, candidate.log_prob)
    if prefix != token.prefix:
        moved.prefix, moved.first_ending = prefix, NONE
        moved.start = frame if token.prefix == ROOT else token.start
    if label.end > label.first:
        moved.end = frame + 1
    offer(state)
