"""The CTC family: scores of letters or word pieces, and a tree of spellings."""

from __future__ import annotations

import os
from typing import Any

from _lextree.errors import InputError, StrPath
from acoustic.scorer import Scorer
from decoder.ctc import PRESETS, WEIGHTS, CtcDecoder
from decoder.recognition.family import SearchOptions
from decoder.search import Weights
from lm import LanguageModel, load_model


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

    def build(self, lm: LanguageModel | StrPath | None, options: SearchOptions) -> CtcDecoder:
        weights = options.weights or self.default_weights(lm)
        if lm is None or lm == "none":
            lm = None
        elif isinstance(lm, str | os.PathLike):
            lm = load_model(lm, encoding=options.encoding)
        return CtcDecoder(
            self._scorer.units,
            lm,
            blank=getattr(self._scorer, "blank", None),
            frame_rate=self._scorer.frame_rate,
            weights=weights,
            preset=options.preset,
            beams=options.beams,
            closed_vocabulary=options.closed_vocabulary,
        )
