"""The decoder for anyone's CTC model: labels and a language model in, transcripts out."""

from __future__ import annotations

import contextlib
import copy
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from _lextree.errors import InputError, StrPath
from decoder.ctc.bonuses import bonuses_of
from decoder.ctc.search import CtcSearch
from decoder.ctc.settings import CLOSED_PRESETS, PRESETS, CtcBeams, default_weights, fitted_to
from decoder.ctc.setup import Setup, make_setup
from decoder.ctc.vocabulary import SpelledVocabulary
from decoder.search import Weights
from decoder.transcript import Transcript
from lexicon.spelling.alphabet import Alphabet, Labels
from lexicon.word_list import Words, as_word_list
from lm import LanguageModel, load_model


class CtcDecoder:
    """Turns the output of a CTC model into words.

    Args:
        labels: An Alphabet, or what makes one: the labels, a dict of them, or their file.
        lm: A language model or its file or folder. With None, decoding is greedy.
        blank: The blank or its index, if its name does not show it.
        boundary: The label between words, if it is not `|`, `▁` or a space.
        frame_rate: Frames in a second of audio, for word times.
        words: Words and phrases that matter: a list of them, or their file.
        weights: The language weight, the insertion penalty and the price of unknown words.
        preset: "fast", "default" or "accurate": the beams, unless `beams` is given.
        beams: How hard the search prunes.
        closed_vocabulary: Give only the words of `lm` and `words`. A grammar always does.

    Several threads may share one, as long as its language model allows that.
    """

    def __init__(
        self,
        labels: Alphabet | Labels,
        lm: LanguageModel | StrPath | None = None,
        *,
        blank: int | str | None = None,
        boundary: int | str | None = None,
        frame_rate: float = 50.0,
        words: Words | None = None,
        weights: Weights | None = None,
        preset: str = "default",
        beams: CtcBeams | None = None,
        closed_vocabulary: bool = False,
    ) -> None:
        if preset not in PRESETS:
            raise InputError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
        if not 0 < frame_rate < 1e6:
            raise InputError(f"frame_rate must be a number of frames a second, not {frame_rate}")
        if not isinstance(beams, CtcBeams | None):
            raise InputError(f"beams must be CtcBeams, not {type(beams).__name__}")
        if not isinstance(labels, Alphabet):
            labels = Alphabet(labels, blank=blank, boundary=boundary)
        elif blank is not None or boundary is not None:
            raise InputError("give blank and boundary to the Alphabet, not beside it")
        self.alphabet, self.frame_rate = labels, frame_rate
        self.lm = load_model(lm) if isinstance(lm, str | os.PathLike) else lm
        self._vocabulary = SpelledVocabulary(self.alphabet, self.lm)
        self.closed_vocabulary = closed_vocabulary or not self._vocabulary.allows_unknown
        self.beams = beams or (CLOSED_PRESETS if self.closed_vocabulary else PRESETS)[preset]
        self.weights = fitted_to(weights or default_weights(lm), self._vocabulary.unknown_unigram)
        if self.lm is None:  # the penalty is there to balance the cost of words
            self.weights = replace(self.weights, insertion_penalty=0.0)
        self._use(words)

    def with_words(self, words: Words | None) -> CtcDecoder:
        """A decoder with this word list in place of the present one. It shares all the rest."""
        other = copy.copy(self)
        other._use(words)
        return other

    def decode(
        self, scores: Any, *, lattice: bool = False, nbest: int = 0, confidence: bool = False
    ) -> Transcript:
        """Decode one utterance.

        Args:
            scores: Logits, log probabilities or probabilities [frame, label]: an array or a tensor.
            lattice: Keep the lattice in the transcript.
            nbest: Also give that many of the best distinct word sequences.
            confidence: Give each word a confidence.
        """
        with self._idle_search() as search:
            search.start()
            search.advance(scores)
            return search.finish(lattice=lattice, nbest=nbest, confidence=confidence)

    def decode_batch(
        self,
        batch: Iterable[Any],
        lengths: Iterable[int] | None = None,
        *,
        threads: int | None = None,
        **options: Any,
    ) -> list[Transcript]:
        """Decode several utterances, with the options of `decode`.

        Args:
            batch: Their scores, or one padded array [utterance, frame, label].
            lengths: How many frames of each count.
            threads: By default one for each processor. They share the models.
        """
        from concurrent.futures import ThreadPoolExecutor

        utterances = list(batch) if lengths is None else _cut(list(batch), list(map(int, lengths)))
        if threads is not None and threads < 1:
            raise InputError(f"threads must be 1 or more, not {threads}")
        with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
            return list(pool.map(partial(self.decode, **options), utterances))

    def new_search(self) -> CtcSearch:
        """A search of its own, which takes blocks of scores as they arrive."""
        if self.closed_vocabulary and self.lm is None and not self._setup.listed:
            raise InputError("a closed vocabulary needs a language model or a word list")
        return CtcSearch(self._setup)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle_searches": []}

    def _use(self, words: Words | None) -> None:
        self._idle_searches: list[CtcSearch] = []
        self._setup: Setup = make_setup(
            self.alphabet,
            self._vocabulary,
            bonuses_of(as_word_list(words), self._vocabulary),
            self.weights,
            self.beams,
            is_open=not self.closed_vocabulary,
            frame_rate=self.frame_rate,
        )

    @contextlib.contextmanager
    def _idle_search(self) -> Iterator[CtcSearch]:
        """Searches are reused for their memory, but never by two threads at once."""
        try:
            search = self._idle_searches.pop()
        except IndexError:
            search = self.new_search()
        yield search
        self._idle_searches.append(search)


def _cut(utterances: list[Any], lengths: list[int]) -> list[Any]:
    if len(lengths) != len(utterances):
        raise InputError(f"there are {len(utterances)} utterances, but {len(lengths)} lengths")
    for scores, length in zip(utterances, lengths, strict=True):
        if not 0 <= length <= len(scores):
            raise InputError(f"an utterance of {len(scores)} frames cannot have length {length}")
    return [scores[:length] for scores, length in zip(utterances, lengths, strict=True)]
