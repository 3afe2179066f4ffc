"""From the scores of successive utterances to one result for each command."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from decoder.commands.division import Attempt, divide, find_pauses
from decoder.commands.fit import Judge
from decoder.commands.results import delayed
from decoder.commands.spoken import SpokenGrammar
from decoder.search import Search
from decoder.spotting.background import Levels
from decoder.transcript import Transcript

#: The longest pause inside a command, in seconds. Live, a sentence that is complete waits less.
_PATIENCE, _PATIENCE_IF_COMPLETE = 3.5, 0.8
#: A command that has gone on for this many seconds waits for nothing.
_LONGEST = 30.0
#: Other sound is worth a rejected result if it holds this many seconds of speech.
_LEAST_SPEECH = 0.4
#: The fit at which words are taken for a command when speech is divided, whatever the user rejects.
_PLAUSIBLE = 0.5


class Wishes(NamedTuple):
    """The threshold of rejection, and what results hold besides words and tags."""

    reject: float
    lattice: bool
    nbest: int
    confidence: bool


class _Held(NamedTuple):
    """A command that the next utterance may go on with, and when its last word ended."""

    attempt: Attempt
    since: float


class CommandListener:
    """Keeps the scores since the last result, and searches them when an utterance ends."""

    def __init__(
        self,
        model: SpokenGrammar,
        judge: Judge,
        idle_search: Callable[[], AbstractContextManager[Search]],
        wishes: Wishes,
    ) -> None:
        self._model, self._judge = model, judge
        self._idle_search, self._wishes = idle_search, wishes
        self._rate = judge.frame_rate
        self._blocks: list[np.ndarray] = []
        self._start = 0.0  # of the first block
        self._held: _Held | None = None
        # Only `partial` searches as scores arrive: its search, and how many blocks that has had.
        self._loan, self._previewed = ExitStack(), 0
        self._preview: Search | None = None

    def begin(self, seconds: float) -> list[Transcript]:
        """An utterance starts at this time."""
        if self._held is None or seconds > self._held.since + _PATIENCE:
            results, self._start = self.finish(), seconds
            return results
        self._held = None
        gap = round((seconds - self._start) * self._rate) - sum(map(len, self._blocks))
        self._blocks.append(self._judge.background.silence(max(gap, 0)))
        return []

    def advance(self, scores: np.ndarray) -> None:
        """Take its next block of scores."""
        self._blocks.append(self._judge.background.checked(scores).copy())

    def end(self) -> list[Transcript]:
        """It is over. A command that may go on is held back."""
        self._end_preview()
        if self._held is not None or not sum(map(len, self._blocks)):
            return []
        scores, self._blocks = np.concatenate(self._blocks), []
        levels = self._judge.background.levels(scores)
        is_speech = self._judge.is_speech(levels)
        pauses = find_pauses(is_speech, self._rate)
        attempts = divide(partial(self._attempt, scores, levels), len(scores), pauses)
        last, is_whole = attempts[-1], len(attempts) == 1
        if last.may_go_on and last.end - last.first < _LONGEST * self._rate:
            attempts.pop()
        results: list[Transcript] = []
        for attempt in attempts:
            result = self._result(attempt)
            speech = np.count_nonzero(is_speech[attempt.first : attempt.end]) / self._rate
            is_news = speech >= _LEAST_SPEECH and not (results and results[-1].rejected)
            if not result.rejected or is_news or (is_whole and attempt.reading.words):
                results.append(result)
        if not attempts or attempts[-1] is not last:
            self._hold(last, scores)
        return results

    def wait(self, seconds: float) -> list[Transcript]:
        """There has been silence up to this time."""
        if self._held is None:
            return []
        patience = _PATIENCE_IF_COMPLETE if self._held.attempt.is_command else _PATIENCE
        return self.finish() if seconds > self._held.since + patience else []

    def finish(self) -> list[Transcript]:
        """Give all that was held back."""
        results = self.end()
        if self._held is not None:
            results.append(self._result(self._held.attempt))
        self._held, self._blocks = None, []
        return results

    def partial(self) -> Transcript:
        """The best words since the last result. They may yet change, or be rejected."""
        if self._held is not None:
            words = self._held.attempt.reading.words
        elif self._blocks:
            if self._preview is None:
                self._preview = self._loan.enter_context(self._idle_search())
                self._preview.start()
            for block in self._blocks[self._previewed :]:
                self._preview.advance(block)
            self._previewed = len(self._blocks)
            words = self._model.read(self._preview.partial().words).words
        else:
            words = ()
        return delayed(Transcript(words), self._start)

    def _end_preview(self) -> None:
        self._loan.close()
        self._preview, self._previewed = None, 0

    def _hold(self, attempt: Attempt, scores: np.ndarray) -> None:
        self._blocks = [scores[attempt.first :]]
        self._start += attempt.first / self._rate
        moved = attempt._replace(first=0, end=attempt.end - attempt.first)
        self._held = _Held(moved, self._start + attempt.reading.words[-1].end)

    def _attempt(self, scores: np.ndarray, levels: Levels, first: int, end: int) -> Attempt:
        with self._idle_search() as search:
            search.start(nbest=self._wishes.nbest)
            search.advance(scores[first:end])
            result = search.finish(lattice=True, nbest=self._wishes.nbest)
        levels = Levels(*(level[first:end] for level in levels))
        fit = self._judge.sentence(result.lattice, levels) if result.lattice is not None else 0.0
        if self._wishes.confidence and result.lattice is not None:
            result = result.lattice.with_confidence(result)
            result = self._judge.discounted(result, result.lattice, levels)
        return Attempt(first, end, result, self._model.read(result.words), fit, fit >= _PLAUSIBLE)

    def _result(self, attempt: Attempt) -> Transcript:
        result = self._tagged(attempt.result)
        if result.rejected or attempt.fit < self._wishes.reject or self._wishes.reject == 1:
            result = Transcript(tags={}, rejected=True)
        else:
            others = {other.text: other for other in map(self._tagged, attempt.result.nbest[::-1])}
            nbest = sorted(others.values(), key=lambda other: -other.score)
            result = replace(result, nbest=tuple(other for other in nbest if not other.rejected))
        lattice = attempt.result.lattice if self._wishes.lattice else None
        return delayed(replace(result, lattice=lattice), self._start + attempt.first / self._rate)

    def _tagged(self, result: Transcript) -> Transcript:
        """Without its hesitations, and with its tags. It is rejected if it is no sentence."""
        words = self._model.read(result.words).words
        tags = self._model.grammar.parse([word.word for word in words]) if words else None
        return replace(result, words=words, tags=tags or {}, rejected=tags is None)
