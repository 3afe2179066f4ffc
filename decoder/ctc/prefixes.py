"""The prefixes that the search has spelled, each with its place in the trees and its look-ahead."""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.ctc.state import Space, State
from decoder.ctc.trees import child_of

SPACE = ord(" ")  # inside a spelling, as in "well known" for `well-known`
_NEWLINE = ord("\n")


@inline
def spell(space: Space, state: State, prefix: int, label: int) -> int:
    """The prefix after the letters of a label."""
    for letter in space.letters[space.labels[label].first : space.labels[label].end]:
        prefix = extend(space, state, prefix, letter.written, letter.folded)
    return prefix


@inline
def extend(space: Space, state: State, parent: int, written: int, folded: int) -> int:
    """The prefix after one more letter, made if it is new."""
    prefix = state.prefixes[parent].first_child
    while prefix != NONE and state.prefixes[prefix].letter != written:
        prefix = state.prefixes[prefix].sibling
    if prefix == NONE:
        prefix = state.used[0].prefixes
        _add_prefix(space, state, np.int64(parent), np.int64(written), np.int64(folded))
    return prefix


@inline
def goes_on_with(space: Space, state: State, prefix: int, letter: int) -> bool:
    """Whether some known or listed word has this letter after the prefix."""
    known = child_of(space.nodes, state.prefixes[prefix].node, letter)
    return (
        known != NONE or child_of(space.listed.nodes, state.prefixes[prefix].listed, letter) != NONE
    )


@inline
def spelling_log_prob(state: State, length: int) -> float:
    """What an unknown word pays, beside the probability of `<unk>`."""
    return state.control[0].unknown_log_prob + length * state.control[0].letter_log_prob


@lean_kernel
def _add_prefix(
    space: Space, state: State, index: np.int64, written: np.int64, folded: np.int64
) -> None:
    control, used = state.control[0], state.used[0]
    parent, prefix = state.prefixes[index], state.prefixes[used.prefixes]
    prefix.parent, prefix.letter, prefix.length = index, written, parent.length + 1
    prefix.first_child = prefix.heap = NONE
    prefix.sibling, parent.first_child = parent.first_child, used.prefixes
    used.prefixes += 1
    prefix.node = child_of(space.nodes, parent.node, folded)
    prefix.listed = child_of(space.listed.nodes, parent.listed, folded)
    prefix.may_be_unknown = parent.may_be_unknown and written != SPACE

    best = -np.inf
    if prefix.may_be_unknown:
        log_prob = control.unknown_unigram + spelling_log_prob(state, prefix.length)
        best = control.language_weight * log_prob
    if prefix.node != NONE:
        best = max(best, control.language_weight * space.nodes[prefix.node].lookahead)
    if prefix.listed != NONE:
        # A path that only looks like a listed word must not push the others out of the beam.
        most = control.beam / 2 if best == -np.inf else best + control.beam / 2
        best = max(best, min(space.listed.nodes[prefix.listed].lookahead, most))
    prefix.lookahead = best - control.insertion_penalty


def written_out(prefixes: np.ndarray, wanted: np.ndarray) -> list[str]:
    """The letters of these prefixes, as the labels wrote them."""
    text = np.full(len(wanted) + prefixes["length"][wanted].sum(), _NEWLINE, "<i4")
    _write_out(prefixes, np.array(wanted), text)
    return text.tobytes().decode("utf-32-le").split("\n")[:-1]


@lean_kernel
def _write_out(prefixes: np.ndarray, wanted: np.ndarray, text: np.ndarray) -> None:
    end = 0
    for prefix in wanted:
        length = prefixes[prefix].length
        for place in range(end + length - 1, end - 1, -1):
            text[place], prefix = prefixes[prefix].letter, prefixes[prefix].parent
        end += length + 1
