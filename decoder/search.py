"""What every search maximises, and how it is driven.

    score = acoustic log likelihood + log P(pronunciations)
          + language_weight * (log P(words </s>) + silences * silence_log_prob
                                                 + noises * noise_log_prob)
          - insertion_penalty * words

Silence and noise may stand before, between and after words, any number of times. They leave the
language model's state unchanged. A path covers every frame and ends as its last HMM is left.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from _lextree.errors import InputError
from decoder.transcript import Transcript


@dataclass(frozen=True, kw_only=True)
class Weights:
    """The free terms of the score, in nats."""

    language_weight: float = 8.0
    insertion_penalty: float = 5.0
    silence_log_prob: float = -1.0
    noise_log_prob: float = -8.0
    #: With CTC, a spelled word that the language model lacks has log P(<unk>), plus this,
    unknown_log_prob: float = 0.0
    #: and this for each of its letters.
    letter_log_prob: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not abs(value) < 1e6:
                raise InputError(f"{name} must be a finite number below a million, not {value}")
        if self.language_weight < 0:
            raise InputError(f"language_weight cannot be negative: {self.language_weight}")


class Search(Protocol):
    """Finds the best path through blocks of senone scores, one utterance at a time."""

    def start(self, *, nbest: int = 0) -> None:
        """Begin an utterance, for which `finish` will ask for at most `nbest` sentences."""

    def advance(self, scores: np.ndarray) -> None:
        """Take the next block of float32 log likelihoods [frame, senone], of any length."""

    def partial(self) -> Transcript:
        """The best words so far."""

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        """End the utterance. If no path reaches a word end, give the best partial result."""
