"""The fast match: a beam search of the prefix tree that proposes the words to try next.

One search serves a whole group of theories: it enters the tree with the best of their scores, at
each time and for each first phone. It adds up observation scores alone. Unigrams and the phone
look-ahead say where to prune.

The tree is walked one depth at a time, and each node is followed through time until it falls out
of the beam. Its three states then stay in registers, and no list of active nodes is kept.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from decoder.stack.models import FastTree
from decoder.stack.settings import Rules
from decoder.stack.theories import Group, Stack
from decoder.stack.window import (
    REACH,
    Window,
    extend_envelope,
    larger,
    margin_offset,
    raise_bound,
    ring,
)
from lexicon.tree import NO_WORD, ROOT

_BINS = 256  # of one nat each, in the histogram that limits the nodes at one depth

BRANCH = np.dtype(
    [
        ("node", "i8"),
        ("initial", "i8"),  # the first phone of its words
        ("first", "i4"),  # it is reached at the times in `range(first, stop)`
        ("stop", "i4"),
        ("offset", "i8"),  # of its scores at those times
        ("margin", "f8"),  # how close they come to the envelope
        ("penalty", "f8"),  # the headroom that the detailed match has shown to be too little
    ]
)
MATCH_COUNTS = np.dtype([("branches", "i8"), ("scores", "i8")])


class FastMatch(NamedTuple):
    """The nodes that one fast match reached. Those that are leaves are its proposals."""

    branches: np.ndarray  # BRANCH
    scores: np.ndarray
    lefts: np.ndarray  # [first phone]: the left context of the best theory before it
    deficits: np.ndarray  # [member, first phone]: how far it is behind that theory
    histogram: np.ndarray
    counts: np.ndarray  # MATCH_COUNTS


def new_fast_match(tree: FastTree, group: Group) -> FastMatch:
    """Room for a match that reaches every node, though only a few for long."""
    members, _, phones = group.scores.shape
    return FastMatch(
        branches=np.empty(len(tree.word), BRANCH),
        scores=np.empty(8 * len(tree.word) + 2048 * REACH),
        lefts=np.zeros(phones, np.int64),
        deficits=np.empty((members, phones)),
        histogram=np.zeros(_BINS, np.int64),
        counts=np.zeros(1, MATCH_COUNTS),
    )


@lean_kernel
def fast_match(
    match: FastMatch,
    tree: FastTree,
    stack: Stack,
    group: Group,
    window: Window,
    rules: Rules,
    stop: int,
) -> None:
    """Find the words that could follow the group's theories and end by `stop`."""
    counts, first = match.counts[0], group.counts[0].first
    counts.branches = counts.scores = 0
    extend_envelope(window, first, stop)
    for node in range(tree.first_child[ROOT], tree.first_child[ROOT + 1]):
        _enter(match, stack, group, window, node, tree.phone[node])
    done = 0
    while done < counts.branches:
        depth = match.branches[done : counts.branches]
        lowest = _lowest_margin(match, tree, window, rules, depth)
        for branch in depth:
            # Only a first phone's model depends on the theory before it.
            rows = 0
            if done == 0:
                rows = len(tree.word) + match.lefts[branch.initial] * tree.first_phones
            for child in range(tree.first_child[branch.node], tree.first_child[branch.node + 1]):
                if branch.margin + tree.lookahead[child] > lowest:
                    _follow(match, tree, window, rules, branch, child, rows + child, stop)
        done += len(depth)
        extend_envelope(window, first, stop)


@inline
def _enter(
    match: FastMatch, stack: Stack, group: Group, window: Window, node: int, phone: int
) -> None:
    """Start the branch of a first phone, from the best theory at each time."""
    counts, first, stop = match.counts[0], group.counts[0].first, group.counts[0].stop
    entries, best = match.scores[counts.scores :], -np.inf
    for time in range(first, stop):
        entries[time - first] = -np.inf
    for member in range(group.counts[0].size):
        theory, peak = stack.theories[group.slots[member]], -np.inf
        for time in range(max(first, theory.first), min(stop, theory.stop)):
            score = group.scores[member, time - theory.first, phone]
            entries[time - first] = larger(entries[time - first], score)
            peak = larger(peak, score + margin_offset(window, time, phone))
        match.deficits[member, phone] = peak
        if peak > best:
            best, match.lefts[phone] = peak, theory.phone
    if best > -np.inf:
        for member in range(group.counts[0].size):
            match.deficits[member, phone] -= best
        _add_branch(match, node, phone, first, stop, 0)


@inline
def _add_branch(
    match: FastMatch, node: int, initial: int, first: int, stop: int, skipped: int
) -> None:
    counts = match.counts[0]
    branch = match.branches[counts.branches]
    branch.node, branch.initial, branch.first, branch.stop = node, initial, first, stop
    branch.offset = counts.scores + skipped
    counts.branches += 1
    counts.scores += skipped + stop - first


@inline
def branch_score(match: FastMatch, branch: np.record, time: int) -> float:
    return match.scores[branch.offset + time - branch.first]


@inline
def margin_of(match: FastMatch, window: Window, branch: np.record, phone: int) -> float:
    """How close a branch comes to the envelope, as it enters `phone`."""
    margin = -np.inf
    for time in range(branch.first, branch.stop):
        margin = larger(
            margin, branch_score(match, branch, time) + margin_offset(window, time, phone)
        )
    return margin


@inline
def _lowest_margin(
    match: FastMatch, tree: FastTree, window: Window, rules: Rules, depth: np.ndarray
) -> float:
    """Rate the branches of one depth, and find the margin that admits few enough children."""
    for index in range(_BINS):
        match.histogram[index] = 0
    for branch in depth:
        if tree.word[branch.node] != NO_WORD:
            continue
        margin = branch.margin = margin_of(match, window, branch, tree.phone[branch.node])
        for child in range(tree.first_child[branch.node], tree.first_child[branch.node + 1]):
            below = larger(0.0, -(margin + tree.lookahead[child]))
            match.histogram[int(min(below, _BINS - 1))] += 1
    admitted = match.histogram[0]
    for index in range(1, _BINS):
        admitted += match.histogram[index]
        if admitted > rules.max_nodes:
            return larger(-rules.beam, -float(index))
    return -rules.beam


@inline
def _follow(
    match: FastMatch,
    tree: FastTree,
    window: Window,
    rules: Rules,
    branch: np.record,
    child: int,
    model: int,
    stop: int,
) -> None:
    """Run the phone that leads from a branch to its child, and keep the times when it ends."""
    if match.counts[0].scores + 2 * REACH > len(match.scores):
        return
    rows, lookahead = tree.rows[model], np.float64(tree.lookahead[child])
    begins, middles, ends = window.scores[rows[0]], window.scores[rows[1]], window.scores[rows[2]]
    entries, exits = match.scores[branch.offset :], match.scores[match.counts[0].scores :]
    futures, following = window.futures[tree.phone[branch.node]], tree.phone[child]
    start, entering = branch.first, branch.stop - branch.first
    begin = middle = end = -np.inf
    first, last = stop + 1, -1
    for step in range(stop - start):
        frame, time = ring(start + step), start + step + 1
        end = larger(end, middle) + ends[frame]
        middle = larger(middle, begin) + middles[frame]
        begin = larger(begin, entries[step] if step < entering else -np.inf) + begins[frame]
        future, lowest = futures[ring(time)], window.envelope[ring(time)] - rules.beam - lookahead
        best = larger(larger(begin + future[0], middle + future[1]), end + future[2])
        raise_bound(window.path_bound, time, best + lookahead)
        exits[step] = leaving = larger(end, larger(begin, middle) + tree.shortcut)
        leaves = leaving + window.ahead[ring(time), following] > lowest
        first = min(first, time if leaves else first)
        last = time if leaves else last
        if best <= lowest and step + 1 >= entering:
            break
    if first <= last:
        _add_branch(match, child, branch.initial, first, last + 1, first - start - 1)
