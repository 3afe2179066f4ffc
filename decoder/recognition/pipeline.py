"""The two things that a recogniser does with audio, whether for free speech or for a grammar."""

from typing import Protocol

import numpy as np

from acoustic.audio import Audio
from acoustic.scorer import Scorer
from decoder.recognition.family import SearchFactory
from decoder.recognition.finalising import Request
from decoder.recognition.segments import Mapper
from decoder.transcript import Transcript


class Listener(Protocol):
    """Takes the scores of successive utterances, and gives final results with their true times."""

    def begin(self, seconds: float) -> list[Transcript]:
        """An utterance starts at this time."""

    def advance(self, scores: np.ndarray) -> None:
        """Take its next block of scores."""

    def end(self) -> list[Transcript]:
        """It is over. A result that the next utterance may complete is held back."""

    def wait(self, seconds: float) -> list[Transcript]:
        """There has been silence up to this time."""

    def finish(self) -> list[Transcript]:
        """Give all that was held back."""

    def partial(self) -> Transcript:
        """The best words since the last final result."""


class Pipeline(Protocol):
    """One choice of language model and words. A recogniser changes either by changing this."""

    @property
    def scorer(self) -> Scorer:
        """The form of the acoustic model that suits it."""

    @property
    def factory(self) -> SearchFactory:
        """The language model, the tree and the searches."""

    def transcribe(
        self, audio: Audio, request: Request, scorer: Scorer, mapper: Mapper, show_progress: bool
    ) -> Transcript:
        """A whole recording, as `scorer` hears it. `mapper` may share its segments out."""

    def listener(self, request: Request) -> Listener:
        """For one live stream."""

    def warm_up(self, request: Request, samples: np.ndarray) -> None:
        """Run the kernels that the request needs, and leave a search ready."""
