"""One Gaussian for each state of each triphone seen: what decision trees are grown from."""

from typing import NamedTuple

import numpy as np

from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.mixtures import VARIANCE_FLOOR

#: Frames taken at a time, to bound the memory.
_PIECE = 1 << 15


class ContextMoments(NamedTuple):
    """Its size is bounded by the number of triphones, however much speech there is."""

    #: uint8 [item, 5]: phone, state, position, left, right. Distinct, and sorted.
    keys: np.ndarray
    #: [item, 1 + 2 * feature]: the number of frames, their sum, and the sum of their squares
    moments: np.ndarray

    @classmethod
    def of_frames(cls, keys: np.ndarray, features: np.ndarray) -> "ContextMoments":
        """From a key for each frame."""
        total = cls(np.zeros((0, 5), np.uint8), np.zeros((0, 1 + 2 * features.shape[1])))
        for start in range(0, len(keys), _PIECE):
            values = features[start : start + _PIECE].astype(np.float64)
            moments = np.column_stack([np.ones(len(values)), values, values**2])
            total = total.add(cls(keys[start : start + _PIECE], moments))
        return total

    def add(self, other: "ContextMoments") -> "ContextMoments":
        """The moments of both."""
        keys, moments = map(np.concatenate, zip(self, other, strict=True))
        codes = np.ravel_multi_index(tuple(keys.T), (256,) * keys.shape[1])
        order = np.argsort(codes, kind="stable")
        firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
        return ContextMoments(
            keys[order[firsts]].astype(np.uint8), np.add.reduceat(moments[order], firsts)
        )


def senones_of(keys: np.ndarray, hmms: HmmSet) -> np.ndarray:
    """The senone that `hmms` gives each key."""
    phone, state, position, left, right = keys.T
    return hmms.senones[hmms.triphones[position, phone, left, right], state]


def log_likelihood(moments: np.ndarray) -> np.ndarray:
    """Of each row's frames under their own Gaussian, less a constant for each frame."""
    counts = np.maximum(moments[..., :1], 1)
    sums, squares = np.split(moments[..., 1:], 2, axis=-1)
    variances = np.maximum(squares / counts - (sums / counts) ** 2, VARIANCE_FLOOR)
    return -0.5 * moments[..., 0] * np.log(variances).sum(axis=-1)
