"""Following a recording or a stream, an utterance at a time."""

from typing import Protocol

import numpy as np

from decoder.recognition.finalising import Request
from decoder.recognition.pipeline import Pipeline
from decoder.recognition.segments import shifted
from decoder.search import Search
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


class Dictation:
    """The listener for free speech: each utterance that has words is a result."""

    def __init__(self, pipeline: Pipeline, request: Request) -> None:
        self._pipeline, self._request = pipeline, request
        self._finalise = pipeline.finaliser(request)
        self._search: Search | None = None
        self._offset, self._frames = 0.0, 0

    def begin(self, seconds: float) -> list[Transcript]:
        self._search, self._offset, self._frames = self._pipeline.begin(self._request), seconds, 0
        return []

    def advance(self, scores: np.ndarray) -> None:
        assert self._search is not None
        self._search.advance(scores)
        self._frames += len(scores)

    def end(self) -> list[Transcript]:
        search, self._search = self._search, None
        assert search is not None
        result = self._finalise(self._pipeline.end(self._request, search, self._frames))
        return [shifted(result, self._offset)] if result.words else []

    def wait(self, seconds: float) -> list[Transcript]:
        return []

    def finish(self) -> list[Transcript]:
        return []

    def partial(self) -> Transcript:
        if self._search is None:
            return Transcript()
        return shifted(self._pipeline.as_written(self._search.partial()), self._offset)
