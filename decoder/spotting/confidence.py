"""From a candidate's scores to a confidence that means the same for short and long keywords."""

from typing import Any, Protocol

import numpy as np

from decoder.spotting.trellis import Limits


class Scale(Protocol):
    """That of one family of models. A keyword's size is the number of its phones or letters."""

    def limits(self, patience: int) -> Limits:
        """For the trellis."""

    def least_scores(self, sizes: np.ndarray) -> np.ndarray:
        """Below these, a path's confidence would be next to nothing."""

    def confidences(
        self, candidates: np.ndarray, sizes: np.ndarray, alone: np.ndarray
    ) -> np.ndarray:
        """From 0 to 1. `alone`, also from 0 to 1, is how quiet it was on both sides of each."""


class PhoneScale:
    """With HMMs, each phone that beats the background adds to the evidence.

    The weights are from logistic regression, on a hundred words and phrases of 2 to 12 phones.
    The bias is for a wake word: about one false alarm in four hours of other speech.
    """

    BIAS, SCORE, SUM_OF_MEANS, WORST_MEAN, FRAME = -7.55, 0.034, 0.15, 0.27, -0.01
    #: A short word is often heard across other words' joints, but seldom by chance between pauses.
    ALONE = 4.5
    #: A decoy has more frames to gain from, so it needs this lead to be as likely as the keyword.
    DECOY_LEAD, DECOY_SPREAD = 12.0, 3.0

    def limits(self, patience: int) -> Limits:
        return Limits(doubt=0.0, denial=0.0, beam=50.0, slack=8.0, patience=patience)

    def least_scores(self, sizes: np.ndarray) -> np.ndarray:
        return np.full(len(sizes), 10.0)

    def confidences(
        self, candidates: np.ndarray, sizes: np.ndarray, alone: np.ndarray
    ) -> np.ndarray:
        tokens = candidates["token"]
        odds = (
            self.BIAS
            + self.SCORE * tokens["score"]
            + self.SUM_OF_MEANS * tokens["sum_of_means"]
            + self.WORST_MEAN * tokens["worst_mean"]
            + self.FRAME * (tokens["end"] - tokens["start"])
            + self.ALONE * alone**2
        )
        lead = candidates["decoy"] - tokens["score"]
        return logistic(odds) * logistic((self.DECOY_LEAD - lead) / self.DECOY_SPREAD)


class LetterScale:
    """With CTC a perfect path scores 0, and a long keyword may lose more than a short one.

    Its allowance is about what other speech loses, at its nearest, in four hours.
    """

    A_LETTER, FREE_LETTERS, LEAST, MOST = 4.0, 2, 2.0, 30.0
    #: The log odds of a perfect path.
    PERFECT = 4.0
    #: A longer word counts against the keyword if it is clearly better, and nearly perfect itself.
    DECOY_LEAD, DECOY_LOSS = 5.0, 4.0

    def limits(self, patience: int) -> Limits:
        return Limits(doubt=7.0, denial=2.0, beam=0.0, slack=0.0, patience=patience)

    def least_scores(self, sizes: np.ndarray) -> np.ndarray:
        return -2 * self._allowances(sizes)

    def confidences(
        self, candidates: np.ndarray, sizes: np.ndarray, alone: np.ndarray
    ) -> np.ndarray:
        scores, decoys = candidates["token"]["score"], candidates["decoy"]
        odds = self.PERFECT * (1 + scores / self._allowances(sizes))
        is_inside = logistic(decoys - scores - self.DECOY_LEAD) * logistic(decoys + self.DECOY_LOSS)
        return logistic(odds) * (1 - is_inside)

    def _allowances(self, sizes: np.ndarray) -> np.ndarray:
        return np.clip(self.A_LETTER * (sizes - self.FREE_LETTERS), self.LEAST, self.MOST)


def logistic(odds: Any) -> Any:
    """The probability, from log odds."""
    return 0.5 + 0.5 * np.tanh(odds / 2)
