"""The phone HMMs of an acoustic model: all that a search knows of it, besides senone scores."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Position(IntEnum):
    """Where a phone stands in its word."""

    INTERNAL = 0
    BEGIN = 1
    END = 2
    SINGLE = 3


@dataclass(frozen=True, eq=False)
class HmmSet:
    """Distinct left-to-right HMMs, and which one each phone uses in each context.

    HMM `p` is the context-independent model of phone `p`. Fillers use those, and count as
    `silence` in their neighbours' contexts, as do the two ends of an utterance.
    """

    phones: tuple[str, ...]
    silence: int
    #: int32 [position, phone, left, right]; unseen triphones are already backed off.
    triphones: np.ndarray
    #: int32 [hmm, state]
    senones: np.ndarray
    #: int32 [hmm], a row of `transitions`
    transition_ids: np.ndarray
    #: float32 [id, state, step]: log probability of staying (0), moving on (1) or skipping a
    #: state (2). A path enters at state 0, and leaves by stepping just past the last state.
    transitions: np.ndarray
    senone_count: int
