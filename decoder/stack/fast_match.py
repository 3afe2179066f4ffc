"""The fast match: a beam search of the prefix tree that proposes the words to try next.

One search serves a whole group of theories: it enters the tree with the best of their scores, at
each time and for each first phone. It adds up observation scores alone. Unigrams and the phone
look-ahead say where to prune.

The tree is walked one depth at a time, and each node is followed through time until it falls out
of the beam. Its three states then stay in registers, and no list of active nodes is kept.
"""

from typing import NamedTuple

import numpy as np

from decoder.stack.models import FastTree
from decoder.stack.settings import Rules
from decoder.stack.theories import Group, Stack
from decoder.stack.window import (
    REACH,
    Window,
    draw_envelope,
    larger,
    lowest_theory,
    raise_bound,
    ring,
)
from lexicon.support.kernels import inline, kernel, lean_kernel
from lexicon.tree import NO_WORD, ROOT

_BINS, _BIN_WIDTH = 256, 1.0  # of the histogram that limits the nodes at one depth

BRANCH = np.dtype(
    [
        ("node", "i4"),
        ("initial", "i4"),  # the first phone of its words
        ("first", "i4"),  # it is reached at the times in `range(first, stop)`
        ("stop", "i4"),
        ("offset", "i8"),  # of its scores at those times
        ("margin", "f8"),  # how close they come to the envelope
    ]
)
PAIR = np.dtype([("member", "i4"), ("branch", "i4"), ("deficit", "f8")])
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
    draw_envelope(window, first, stop)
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
                if branch.margin + tree.outlook[child] > lowest:
                    _follow(match, tree, window, rules, branch, child, rows + child, stop)
        done += len(depth)
        draw_envelope(window, first, stop)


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
            peak = larger(peak, score + _handicap(window, time, phone))
        match.deficits[member, phone] = peak
        if peak > best:
            best, match.lefts[phone] = peak, theory.phone
    if best > -np.inf:
        for member in range(group.counts[0].size):
            match.deficits[member, phone] -= best
        _add_branch(match, node, phone, first, stop, 0)


@inline
def _handicap(window: Window, time: int, phone: int) -> float:
    """What turns the score of a path about to enter `phone` into its margin."""
    return window.ahead[ring(time), phone] - window.envelope[ring(time)]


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
def _lowest_margin(
    match: FastMatch, tree: FastTree, window: Window, rules: Rules, depth: np.ndarray
) -> float:
    """Rate the branches of one depth, and find the margin that admits few enough children."""
    for index in range(_BINS):
        match.histogram[index] = 0
    for branch in depth:
        if tree.word[branch.node] != NO_WORD:
            continue
        margin, phone = -np.inf, tree.phone[branch.node]
        for time in range(branch.first, branch.stop):
            score = match.scores[branch.offset + time - branch.first]
            margin = larger(margin, score + _handicap(window, time, phone))
        branch.margin = margin
        for child in range(tree.first_child[branch.node], tree.first_child[branch.node + 1]):
            below = larger(0.0, -(margin + tree.outlook[child]) / _BIN_WIDTH)
            match.histogram[int(min(below, _BINS - 1))] += 1
    admitted = match.histogram[0]
    for index in range(1, _BINS):
        admitted += match.histogram[index]
        if admitted > rules.max_nodes:
            return larger(-rules.beam, -index * _BIN_WIDTH)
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
    rows, outlook = tree.rows[model], np.float64(tree.outlook[child])
    begins, middles, ends = window.scores[rows[0]], window.scores[rows[1]], window.scores[rows[2]]
    entries, exits = match.scores[branch.offset :], match.scores[match.counts[0].scores :]
    start, entering = branch.first, branch.stop - branch.first
    begin = middle = end = -np.inf
    first, last = stop + 1, -1
    for step in range(stop - start):
        frame, time = ring(start + step), start + step + 1
        end = larger(end, middle) + ends[frame]
        middle = larger(middle, begin) + middles[frame]
        begin = larger(begin, entries[step] if step < entering else -np.inf) + begins[frame]
        unfinished = larger(begin, middle)
        best, lowest = larger(unfinished, end), window.envelope[ring(time)] - rules.beam - outlook
        raise_bound(window.path_bound, time, best + outlook)
        exits[step] = leaving = larger(end, unfinished + tree.shortcut)
        first = min(first, time if leaving > lowest else first)
        last = time if leaving > lowest else last
        if best <= lowest and step + 1 >= entering:
            break
    if first <= last:
        _add_branch(match, child, branch.initial, first, last + 1, first - start - 1)


@inline
def headroom(match: FastMatch, window: Window, rules: Rules, branch: np.record) -> float:
    """How much a proposed word's score may fall before no theory can end with it."""
    room = -np.inf
    for time in range(branch.first, branch.stop):
        score = match.scores[branch.offset + time - branch.first]
        if score > -np.inf:
            room = larger(room, score - lowest_theory(window, rules, time))
    return room


@kernel
def pair_up(
    match: FastMatch, tree: FastTree, stack: Stack, group: Group, window: Window, rules: Rules
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (theory, word) pairs that could stay in the beam, and their states and words."""
    size, proposals = group.counts[0].size, 0
    for branch in match.branches[: match.counts[0].branches]:
        proposals += tree.word[branch.node] != NO_WORD
    pairs, count = np.empty(size * proposals, PAIR), 0
    states, words = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int32)
    for index in range(match.counts[0].branches):
        branch = match.branches[index]
        if tree.word[branch.node] == NO_WORD:
            continue
        branch.margin = -np.inf
        for time in range(branch.first, branch.stop):
            score = match.scores[branch.offset + time - branch.first]
            branch.margin = larger(branch.margin, score - window.envelope[ring(time)])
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
    kept, costs, count = np.empty(len(pairs), np.int64), np.empty(len(pairs)), 0
    for index in range(len(pairs)):
        margin = match.branches[pairs[index].branch].margin + pairs[index].deficit
        margin += rules.language_weight * log_probs[index] - rules.insertion_penalty
        if -rules.beam < margin < np.inf:
            kept[count], costs[count] = index, -margin
            count += 1
    return kept[:count], costs[:count]
