"""Tying the states of triphones into senones.

After Young, Odell and Woodland, "Tree-Based State Tying for High Accuracy Acoustic Modelling".
Each state of each phone has a tree, and the best split of any tree is always made next.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from acoustic.gmm.alignment.phone_graph import PhoneSet
from acoustic.gmm.hmms import HmmSet, Position
from acoustic.training.contexts import ContextMoments, log_likelihood
from acoustic.training.questions import phone_questions

#: No split leaves a senone with fewer frames.
_LEAST_FRAMES = 100
#: Every way to part the four word positions in two.
_POSITION_QUESTIONS = (np.arange(1, 8)[:, None] >> np.arange(len(Position)) & 1).astype(bool)


@dataclass(order=True)
class _Leaf:
    """Leaves sort by the likelihood that their best split would gain, most first."""

    loss: float
    phone: int
    state: int
    #: The positions, left phones and right phones that lead here, as masks.
    region: list[np.ndarray] = field(compare=False)
    #: Indexes into the moments.
    items: np.ndarray = field(compare=False)
    #: The best split: which of the three it asks about, and who answers yes.
    axis: int = field(default=0, compare=False)
    question: np.ndarray = field(default_factory=lambda: np.zeros(0, bool), compare=False)


def tie_states(seen: ContextMoments, hmms: HmmSet, phones: PhoneSet, senones: int) -> HmmSet:
    """HMMs for every triphone, seen or not, with at most `senones` senones.

    The phones' own HMMs and senones stay as they are, and come first.
    """
    count, states = len(phones.phones), hmms.senones.shape[1]
    own = count * states
    leaves = _Forest(seen, count, states).grow(np.flatnonzero(~phones.is_filler), senones - own)
    table = np.empty((len(Position), count, count, count, states), np.int32)
    table[:] = hmms.senones[:count, None, None]
    for senone, leaf in enumerate(sorted(leaves, key=lambda leaf: (leaf.phone, leaf.state)), own):
        table[:, leaf.phone, :, :, leaf.state][np.ix_(*leaf.region)] = senone

    # The phones' own senones are the lowest, so their HMMs sort first.
    rows = np.concatenate([hmms.senones[:count], table.reshape(-1, states)])
    codes = np.ravel_multi_index(tuple(rows.T), (own + len(leaves),) * states)
    _, firsts, ids = np.unique(codes, return_index=True, return_inverse=True)
    triphones = ids[count:].astype(np.int32).reshape(table.shape[:-1])
    bases = np.arange(len(firsts), dtype=np.int32)
    bases[triphones] = np.arange(count)[:, None, None]
    return replace(
        hmms,
        triphones=triphones,
        senones=rows[firsts],
        transition_ids=bases,
        senone_count=own + len(leaves),
    )


def parent_senones(hmms: HmmSet) -> np.ndarray:
    """For each senone, that of the same state of its phone without context."""
    count = len(hmms.phones)
    bases = np.arange(len(hmms.senones))
    bases[hmms.triphones] = np.arange(count)[:, None, None]
    parents = np.arange(hmms.senone_count)
    parents[hmms.senones] = hmms.senones[bases]
    return parents


class _Forest:
    def __init__(self, seen: ContextMoments, phones: int, states: int) -> None:
        self._seen, self._states = seen, states
        about_phones = phone_questions(seen, phones, states)
        self._questions = [_POSITION_QUESTIONS, about_phones, about_phones]

    def grow(self, phones: np.ndarray, most_leaves: int) -> list[_Leaf]:
        keys = self._seen.keys
        everywhere = [np.ones(questions.shape[1], bool) for questions in self._questions]
        leaves = [
            self._leaf(
                phone, state, everywhere, np.flatnonzero((keys[:, :2] == (phone, state)).all(1))
            )
            for phone in phones
            for state in range(self._states)
        ]
        heapq.heapify(leaves)
        while leaves and len(leaves) < most_leaves and leaves[0].loss < 0:
            leaf = heapq.heappop(leaves)
            for side in (leaf.question, ~leaf.question):
                region = leaf.region.copy()
                region[leaf.axis] = region[leaf.axis] & side
                items = leaf.items[side[keys[leaf.items, 2 + leaf.axis]]]
                heapq.heappush(leaves, self._leaf(leaf.phone, leaf.state, region, items))
        return leaves

    def _leaf(self, phone: int, state: int, region: list[np.ndarray], items: np.ndarray) -> _Leaf:
        """A new leaf, which knows its best split."""
        leaf = _Leaf(0.0, phone, state, region, items)
        moments = self._seen.moments[items]
        total = moments.sum(axis=0)
        for axis, questions in enumerate(self._questions):
            yes = questions[:, self._seen.keys[items, 2 + axis]] @ moments
            losses = log_likelihood(total) - log_likelihood(yes) - log_likelihood(total - yes)
            losses[np.minimum(yes[:, 0], total[0] - yes[:, 0]) < _LEAST_FRAMES] = 0
            if losses[best := np.argmin(losses)] < leaf.loss:
                leaf.loss, leaf.axis, leaf.question = losses[best], axis, questions[best]
        return leaf
