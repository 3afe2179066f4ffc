"""Recognition of free speech."""

from functools import partial

import numpy as np

from acoustic.audio import Audio
from acoustic.scorer import Scorer
from decoder.recognition.finalising import Request
from decoder.recognition.passes import Passes
from decoder.recognition.pipeline import Listener
from decoder.recognition.segments import Mapper, shifted, transcribe_audio
from decoder.search import Search
from decoder.transcript import Transcript


class Dictation(Passes):
    """The `Pipeline` of free speech, in which each utterance stands alone."""

    def transcribe(
        self, audio: Audio, request: Request, scorer: Scorer, mapper: Mapper, show_progress: bool
    ) -> Transcript:
        return transcribe_audio(
            partial(self.first_pass, request, scorer),
            self.finaliser(request),
            audio,
            scorer.sample_rate,
            request.nbest,
            mapper=mapper,
            show_progress=show_progress,
        )

    def listener(self, request: Request) -> Listener:
        return _Utterances(self, request)


class _Utterances:
    """Each utterance that has words is a result."""

    def __init__(self, passes: Passes, request: Request) -> None:
        self._passes, self._request = passes, request
        self._finalise = passes.finaliser(request)
        self._search: Search | None = None
        self._offset, self._frames = 0.0, 0

    def begin(self, seconds: float) -> list[Transcript]:
        self._search, self._offset, self._frames = self._passes.begin(self._request), seconds, 0
        return []

    def advance(self, scores: np.ndarray) -> None:
        assert self._search is not None
        self._search.advance(scores)
        self._frames += len(scores)

    def end(self) -> list[Transcript]:
        search, self._search = self._search, None
        assert search is not None
        result = self._finalise(self._passes.end(self._request, search, self._frames))
        return [shifted(result, self._offset)] if result.words else []

    def wait(self, seconds: float) -> list[Transcript]:
        return []

    def finish(self) -> list[Transcript]:
        return []

    def partial(self) -> Transcript:
        if self._search is None:
            return Transcript()
        return shifted(self._passes.as_written(self._search.partial()), self._offset)
