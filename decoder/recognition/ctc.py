"""The CTC family: scores of letters or word pieces, and a tree of spellings."""

from __future__ import annotations

from typing import Any

from _lextree.errors import InputError, StrPath
from acoustic.scorer import Scorer
from decoder.ctc import PRESETS, WEIGHTS, CtcDecoder
from decoder.recognition.family import SearchOptions, first_pass_model
from decoder.search import Weights
from lexicon.word_list import WordList
from lm import LanguageModel


class CtcFamily:
    """The `Family` of a scorer of labels."""

    presets = PRESETS

    def __init__(self, scorer: Scorer) -> None:
        self._scorer: Any = scorer

    def default_weights(self, lm: object) -> Weights:
        return WEIGHTS

    def phones(self) -> None:
        return None

    def check(self, options: SearchOptions) -> None:
        unfit = {
            "a pronouncing dictionary": options.dictionary is not None,
            "turning letter-to-sound off": not options.guess_pronunciations,
            "the stack search": options.search != "tree" or options.stack is not None,
        }
        for what in (what for what, is_given in unfit.items() if is_given):
            raise InputError(f"{what} is for HMM models: this model spells its words itself")
        if not isinstance(options.beams, type(PRESETS["default"]) | None):
            raise InputError("the beams of a CTC model must be those of decoder.ctc")

    def build(
        self,
        lm: LanguageModel | StrPath | None,
        options: SearchOptions,
        words: WordList | None = None,
    ) -> CtcDecoder:
        weights = options.weights or self.default_weights(lm)
        lm = None if lm is None or lm == "none" else first_pass_model(lm, options.encoding)
        return CtcDecoder(
            self._scorer.units,
            lm,
            blank=getattr(self._scorer, "blank", None),
            frame_rate=self._scorer.frame_rate,
            weights=weights,
            preset=options.preset,
            beams=options.beams,
            words=words,
            closed_vocabulary=options.closed_vocabulary,
        )
