"""The passes over an utterance, for one choice of language model and words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from _lextree.blas import one_blas_thread
from acoustic.scorer import Scorer
from decoder.commands.checking import CheckedSearch, needs_check
from decoder.recognition.diagnosis import Diagnosis
from decoder.recognition.family import SearchFactory
from decoder.recognition.finalising import Request, with_posteriors
from decoder.search import Search
from decoder.transcript import Transcript, respelled

if TYPE_CHECKING:
    from decoder.rescoring import Rescorer

Finaliser = Callable[[Transcript], Transcript]


class Passes:
    """The first pass may run anywhere, in any order. What follows it sees a recording in order.

    Searches are reused for their warm look-ahead, but never by two threads or streams at once.
    """

    def __init__(
        self,
        scorer: Scorer,
        factory: SearchFactory,
        diagnosis: Diagnosis,
        written: Mapping[str, str],
        rescorer: Rescorer | None,
    ) -> None:
        self.factory, self._written, self._rescorer = factory, written, rescorer
        self.scorer, self._diagnosis = scorer, diagnosis
        self._idle: list[Search] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def first_pass(self, request: Request, scorer: Scorer, samples: np.ndarray) -> Transcript:
        """Search one utterance."""
        with one_blas_thread():
            return self.search_blocks(request, scorer.score(samples))

    def warm_up(self, request: Request, samples: np.ndarray) -> None:
        """Run every kernel that the request needs, and leave a search ready."""
        self.first_pass(request, self.scorer, samples)

    def search_blocks(self, request: Request, blocks: Iterable[np.ndarray]) -> Transcript:
        """Search one utterance's scores."""
        search, frames = self.begin(request), 0
        for block in blocks:
            search.advance(block)
            frames += len(block)
        return self.end(request, search, frames)

    def begin(self, request: Request) -> Search:
        """A search that has been started. `end` takes it back."""
        request = self._of_first_pass(request)
        try:
            search = self._idle.pop()
        except IndexError:
            search = self.factory.new_search()
        if (request.confidence or request.consensus) and needs_check(self.factory.lm):
            search = CheckedSearch(search, self.scorer)
        search.start(nbest=request.nbest)
        return search

    def end(self, request: Request, search: Search, frames: int) -> Transcript:
        """The first pass's result."""
        request = self._of_first_pass(request)
        result = search.finish(lattice=request.needs_lattice, nbest=request.nbest)
        self._diagnosis.check(len(result.words), frames / self.scorer.frame_rate)
        result = with_posteriors(result, request)
        if isinstance(search, CheckedSearch):
            result, search = search.discounted(result), search.unchecked
        self._idle.append(search)
        return result if request.lattice else replace(result, lattice=None)

    def finaliser(self, request: Request) -> Finaliser:
        """A function from each first pass of one recording, in turn, to its transcript."""
        if self._rescorer is None:
            return self.as_written
        second_pass = self._rescorer.begin()
        return lambda result: self.as_written(second_pass.rescore(result, **vars(request)))

    def as_written(self, result: Transcript) -> Transcript:
        """With the word list's spellings."""
        return respelled(result, self._written)

    def _of_first_pass(self, request: Request) -> Request:
        return Request(lattice=True) if self._rescorer else request
