"""The successors of a mixture, which guide look-ahead and enter no score.

A word's estimate is its weighted probability in a model that lists it. At each step only the models
with the shortest lists back off. So the long lists come last, in states that many others share.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lm.interface import UNIGRAM_STATE, LanguageModel, Successors, no_successors
from lm.mixing.joint_states import JointStates

# A list this short is cheap to repeat for every state that has it.
_SHORT_LIST = 64
# How much of one model's lists is remembered, in words of 8 bytes. A list's own cost is 60 words.
_MEMORY, _LIST_COST = 1 << 21, 60


class _Listing(NamedTuple):
    """One state's successors, in the mixture's ids and with the model's weight."""

    words: np.ndarray
    log_probs: np.ndarray
    backoff_share: float  # not a log
    backoff_state: int


class Lister:
    """One model's part. It remembers lists, as one state of a model is in many of the mixture's."""

    def __init__(self, model: LanguageModel, mixture_ids: np.ndarray, weight: float) -> None:
        self.weight, self._model, self._mixture_ids = weight, model, mixture_ids
        self._exhausted = _Listing(
            np.empty(0, np.int32), np.empty(0, np.float32), weight, UNIGRAM_STATE
        )
        self._known, self._used = {UNIGRAM_STATE: self._exhausted}, 0

    def listings(self, states: list[int]) -> list[_Listing]:
        if not (self.weight and hasattr(self._model, "successors")):
            return [self._exhausted] * len(states)
        if self._used > _MEMORY:
            self._known, self._used = {UNIGRAM_STATE: self._exhausted}, 0
        known = self._known
        if missing := [state for state in set(states) if state not in known]:
            offsets, words, log_probs, weights, lower = map(
                np.asarray, self._model.successors(np.array(missing, np.int64))
            )
            words, log_probs = self._mixture_ids[words], log_probs + math.log(self.weight)
            shares = (self.weight * np.exp(weights)).tolist()
            for state, (start, end), share, backoff in zip(
                missing, pairwise(offsets.tolist()), shares, lower.tolist(), strict=True
            ):
                known[state] = _Listing(words[start:end], log_probs[start:end], share, backoff)
            self._used += len(words) + _LIST_COST * len(missing)
        return [known[state] for state in states]


def mixed_successors(
    listers: Sequence[Lister], joint: JointStates, states: np.ndarray
) -> Successors:
    """The successors of `states`, which `joint` has numbered."""
    if not len(states):
        return no_successors(0)
    rows = joint.split(states)
    by_model = [lister.listings(own) for lister, own in zip(listers, rows.T.tolist(), strict=True)]
    listed: list[_Listing] = []
    offsets, shares, lower_rows = [0], [], rows.tolist()
    for row, listings in zip(lower_rows, zip(*by_model, strict=True), strict=True):
        live = (each for each, state in zip(listings, row, strict=True) if state != UNIGRAM_STATE)
        longest = max(2 * min((len(each.words) for each in live), default=0), _SHORT_LIST)
        end, share = offsets[-1], 0.0
        for index, listing in enumerate(listings):
            if len(listing.words) > longest:
                share += listers[index].weight
            else:
                listed.append(listing)
                end, share = end + len(listing.words), share + listing.backoff_share
                row[index] = listing.backoff_state
        offsets.append(end)
        shares.append(math.log(share) if share else -math.inf)
    rows = np.array(lower_rows, np.int64)
    return Successors(
        np.array(offsets, np.int64),
        np.concatenate([listing.words for listing in listed]),
        np.concatenate([listing.log_probs for listing in listed], dtype=np.float32),
        np.array(shares, np.float32),
        np.where((rows == UNIGRAM_STATE).all(axis=1), UNIGRAM_STATE, joint.join(rows)),
    )
