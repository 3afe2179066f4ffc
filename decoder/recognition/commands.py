"""Recognition with a grammar, and keeping the last few grammars ready."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from _lextree.blas import one_blas_thread
from _lextree.errors import InputError, StrPath
from acoustic.audio import Audio
from acoustic.scorer import Scorer
from decoder.commands import DEFAULT_REJECT, CommandDecoder, joined
from decoder.recognition.family import Family, SearchFactory, SearchOptions
from decoder.recognition.finalising import Request
from decoder.recognition.pipeline import Listener
from decoder.recognition.segments import Mapper, segment_samples
from decoder.transcript import Transcript, respelled
from lexicon.word_list import WordList
from lm.grammar import Grammar, as_grammar
from lm.interface import LanguageModel

GrammarSource = Grammar | StrPath | Iterable[str]
_KEPT = 16


class Commands:
    """The `Pipeline` of a grammar. A command may span segments, so they are decoded in order."""

    def __init__(self, decoder: CommandDecoder, written: Mapping[str, str]) -> None:
        self._decoder, self._written = decoder, written
        self.scorer: Scorer = decoder.scorer
        self.factory: SearchFactory = decoder.decoder

    def transcribe(
        self, audio: Audio, request: Request, scorer: Scorer, mapper: Mapper, show_progress: bool
    ) -> Transcript:
        segments = segment_samples(audio, scorer.sample_rate, show_progress)
        results = self._listen(request, scorer, segments)
        return replace(joined(results), commands=tuple(results))

    def listener(self, request: Request) -> Listener:
        if request.consensus:
            raise InputError("consensus could leave the grammar, so the two cannot go together")
        return self._decoder.new_listener(
            lattice=request.lattice, nbest=request.nbest, confidence=request.confidence
        )

    def warm_up(self, request: Request, samples: np.ndarray) -> None:
        self._listen(request, self.scorer, [(0.0, samples)])

    def _listen(
        self, request: Request, scorer: Scorer, segments: Iterable[tuple[float, np.ndarray]]
    ) -> list[Transcript]:
        listener, results = self.listener(request), []
        with one_blas_thread():
            for start, samples in segments:
                results += listener.begin(start)
                for block in scorer.score(samples):
                    listener.advance(block)
                results += listener.end()
        return [respelled(result, self._written) for result in results + listener.finish()]


class RecentGrammars:
    """Builds the pipeline of a grammar, unless it has done so lately."""

    def __init__(self, family: Family, options: SearchOptions) -> None:
        self._options = replace(options, closed_vocabulary=True, judges_fit=True)
        self._family, self._scorer = family, family.scorer(self._options)
        self._kept: dict[Hashable, Commands] = {}

    def pipeline(self, source: GrammarSource, reject: float | None, words: WordList) -> Commands:
        """The word list only says how words sound: the grammar alone says which may be heard."""
        key = _identity(source), reject, words if words else None
        found = self._kept.pop(key, None) or self._build(source, reject, words)
        self._kept = dict([*self._kept.items(), (key, found)][-_KEPT:])
        return found

    def _build(self, source: GrammarSource, reject: float | None, words: WordList) -> Commands:
        def build(lm: LanguageModel) -> SearchFactory:
            return self._family.build(lm, self._options, words.unboosted())

        grammar = as_grammar(source, encoding=self._options.encoding)
        reject = DEFAULT_REJECT if reject is None else reject
        decoder = CommandDecoder(grammar, self._scorer, build, reject)
        return Commands(decoder, words.written)


def _identity(source: GrammarSource) -> Hashable:
    """Cheap to find, and different once a file has been edited."""
    if isinstance(source, Grammar):
        return source
    if not isinstance(source, str | os.PathLike):
        return tuple(map(repr, source))
    try:
        status = Path(source).stat()
    except OSError:
        return object()  # reading it will say why
    return Path(source).resolve(), status.st_mtime_ns, status.st_size
