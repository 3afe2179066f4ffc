"""The one interface through which the decoder sees an acoustic model."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from acoustic.gmm.hmms import HmmSet


class Scorer(Protocol):
    """Any class with these members is an acoustic model.

    It may also have `stream()`, which gives a `ScoreStream` for live audio, and with CTC labels
    `blank`, the index of the blank, and `language`, an ISO 639 code.
    """

    @property
    def sample_rate(self) -> int:
        """Of the samples that it takes, in Hz."""

    @property
    def frame_rate(self) -> float:
        """How many frames of scores it gives for a second of audio."""

    @property
    def units(self) -> HmmSet | Sequence[str]:
        """What the columns of its scores are: the senones of these HMMs, or these CTC labels."""

    def score(self, samples: np.ndarray) -> Iterable[np.ndarray]:
        """Blocks of float32 log scores [frame, unit], for one utterance of mono float32 samples.

        A block need stay valid only until the next one is asked for.
        """


class ScoreStream(Protocol):
    """Scores the utterances of live audio, one after another, as their samples arrive."""

    def push(self, samples: np.ndarray) -> Iterable[np.ndarray]:
        """Take the next samples, and give the blocks of scores that are ready."""

    def finish(self) -> Iterable[np.ndarray]:
        """End an utterance, and give what was held back. The next `push` begins another."""
