"""The one interface through which the decoder sees an acoustic model."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, Protocol

import numpy as np

from _lextree.errors import InputError
from acoustic.gmm.hmms import HmmSet


class Scorer(Protocol):
    """Any class with these members is an acoustic model.

    It may also have `stream()`, which gives a `ScoreStream` for live audio. With CTC labels it
    may have `blank`, the index of the blank; and with senones `fillers`, the phone of each noise.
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


def score_stream(scorer: Scorer) -> ScoreStream:
    """The scorer's own stream, or else one that scores each utterance when it ends."""
    return scorer.stream() if hasattr(scorer, "stream") else _WholeUtterances(scorer)


class _WholeUtterances:
    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._held: list[np.ndarray] = []

    def push(self, samples: np.ndarray) -> Iterable[np.ndarray]:
        self._held.append(samples)
        return ()

    def finish(self) -> Iterable[np.ndarray]:
        held, self._held = self._held, []
        return self._scorer.score(np.concatenate(held)) if held else ()


class CheckedScorer:
    """A user's scorer, which is named as the cause of scores that no search can take."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._name = scorer, type(scorer).__name__
        members = ("sample_rate", "frame_rate", "units", "score")
        if lacking := [name for name in members if not hasattr(scorer, name)]:
            raise InputError(f"{self._name} is not a Scorer: it lacks {', '.join(lacking)}")
        self.sample_rate, self.frame_rate = scorer.sample_rate, scorer.frame_rate
        if not all(isinstance(r, Real) and r > 0 for r in (self.sample_rate, self.frame_rate)):
            raise InputError(f"the sample rate and frame rate of {self._name} must be above 0")
        self.units, self.fillers = scorer.units, getattr(scorer, "fillers", {})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._scorer, name)

    def score(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        return self.checked(self._scorer.score(samples) if len(samples) else ())

    def stream(self) -> ScoreStream:
        return _CheckedStream(self, score_stream(self._scorer))

    def checked(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The blocks as float32. One whole matrix counts as one block."""
        for given in [blocks] if getattr(blocks, "ndim", None) == 2 else blocks:
            block = np.asarray(given, np.float32)
            if block.ndim != 2:
                raise InputError(f"{self._name} gave scores of shape {block.shape}, not 2-D")
            if not (block < np.inf).all():
                raise InputError(f"{self._name} gave scores that are NaN or +inf")
            yield block


class _CheckedStream:
    def __init__(self, scorer: CheckedScorer, stream: ScoreStream) -> None:
        self._checked, self._stream = scorer.checked, stream

    def push(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        return self._checked(self._stream.push(samples))

    def finish(self) -> Iterator[np.ndarray]:
        return self._checked(self._stream.finish())
