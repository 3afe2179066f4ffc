"""Between the two matches: which (theory, word) pairs are worth a detailed match.

A pair's estimate is the word's fast-match score, less how far the theory is behind the best of its
group, plus the exact language-model score.
"""

import numpy as np

from _lextree.kernels import inline, kernel
from decoder.stack.fast_match import FastMatch, branch_score, margin_of
from decoder.stack.models import FastTree
from decoder.stack.settings import Rules
from decoder.stack.theories import Group, Stack
from decoder.stack.window import Window, larger, lowest_theory
from lexicon.tree import NO_PHONE, NO_WORD

PAIR = np.dtype([("member", "i8"), ("branch", "i8"), ("deficit", "f8")])


@inline
def headroom(match: FastMatch, window: Window, rules: Rules, branch: np.record) -> float:
    """How much a proposed word's score may fall before no theory can end with it."""
    room = -np.inf
    for time in range(branch.first, branch.stop):
        room = larger(branch_score(match, branch, time) - lowest_theory(window, rules, time), room)
    return room


@kernel
def pair_up(
    match: FastMatch, tree: FastTree, stack: Stack, group: Group, window: Window, rules: Rules
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs that could stay in the beam, and their states and words for the language model."""
    size, proposals = group.counts[0].size, 0
    for branch in match.branches[: match.counts[0].branches]:
        proposals += tree.word[branch.node] != NO_WORD
    pairs, count = np.empty(size * proposals, PAIR), 0
    states, words = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int32)
    for index in range(match.counts[0].branches):
        branch = match.branches[index]
        if tree.word[branch.node] == NO_WORD:
            continue
        branch.margin, branch.penalty = margin_of(match, window, branch, NO_PHONE), 0.0
        room = headroom(match, window, rules, branch) - rules.insertion_penalty
        for member in range(size):
            deficit = match.deficits[member, branch.initial]
            if deficit > -room:
                pair = pairs[count]
                pair.member, pair.branch, pair.deficit = member, index, deficit
                states[count] = stack.theories[group.slots[member]].state
                words[count] = tree.word[branch.node]
                count += 1
    return pairs[:count], states[:count], words[:count]


@kernel
def estimate_pairs(
    match: FastMatch, rules: Rules, pairs: np.ndarray, log_probs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that their language-model scores leave in the beam, and how far down in it."""
    kept, depths, count = np.empty(len(pairs), np.int64), np.empty(len(pairs)), 0
    for index in range(len(pairs)):
        margin = match.branches[pairs[index].branch].margin + pairs[index].deficit
        margin += rules.language_weight * log_probs[index] - rules.insertion_penalty
        if -rules.end_beam < margin < np.inf:
            kept[count], depths[count] = index, -margin
            count += 1
    return kept[:count], depths[:count]
