"""The CTC family: scores of letters or word pieces, and a tree of spellings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from _lextree.errors import InputError, StrPath
from acoustic.scorer import Scorer
from decoder.ctc import PRESETS, WEIGHTS, CtcDecoder
from decoder.ctc.settings import CLOSED_PRESETS, default_weights
from decoder.recognition.family import SearchOptions, chosen, first_pass_model
from decoder.search import Weights
from lexicon.spelling.alphabet import fold_letter
from lexicon.word_list import WordList
from lm import LanguageModel
from lm.formats.folders import has_language_model

_ENGLISH = ("en", "eng", "english")
#: It lacks more of the words than a model of the speech's own field does, so spelling costs less.
_DEFAULT_TRIGRAM_WEIGHTS = replace(WEIGHTS, insertion_penalty=0.0, letter_log_prob=-1.0)
_FILLER_WEIGHTS = ("silence_log_prob", "noise_log_prob")


class CtcFamily:
    """The `Family` of a scorer of labels."""

    presets = PRESETS

    def __init__(self, scorer: Scorer) -> None:
        self._scorer: Any = scorer

    def default_weights(self, lm: object) -> Weights:
        source = self._source(lm)
        return _DEFAULT_TRIGRAM_WEIGHTS if source == "default" else default_weights(source)

    def scorer(self, options: SearchOptions) -> Scorer:
        return self._scorer

    def phones(self) -> None:
        return None

    def check(self, options: SearchOptions) -> None:
        unfit = {
            "a pronouncing dictionary": options.dictionary is not None,
            "turning letter-to-sound off": not options.guess_pronunciations,
            "the choice of exact scores": options.exact_scores,
            "the stack search": options.search != "tree" or options.stack is not None,
        }
        for what in (what for what, is_given in unfit.items() if is_given):
            raise InputError(f"{what} is for HMM models, and this one is a CTC model")
        weights = chosen(WEIGHTS, options.weights)
        if any(getattr(weights, name) != getattr(WEIGHTS, name) for name in _FILLER_WEIGHTS):
            raise InputError("a neural model has no silence or noise words to give a probability")
        chosen(PRESETS["default"], options.beams)

    def build(
        self,
        lm: LanguageModel | StrPath | None,
        options: SearchOptions,
        words: WordList | None = None,
    ) -> CtcDecoder:
        source, presets = self._source(lm), CLOSED_PRESETS if options.closed_vocabulary else PRESETS
        return CtcDecoder(
            _in_lower_case(self._scorer.units) if source is None else self._scorer.units,
            None if source is None else first_pass_model(source, options.encoding),
            blank=getattr(self._scorer, "blank", None),
            frame_rate=self._scorer.frame_rate,
            words=words,
            weights=chosen(self.default_weights(lm), options.weights),
            preset=options.preset,
            beams=options.beams and chosen(presets[options.preset], options.beams),
            closed_vocabulary=options.closed_vocabulary,
        )

    def _source(self, lm: Any) -> Any:
        """What the user named; or else the model's own language model, or one in its language."""
        if lm is not None:
            return None if lm == "none" else lm
        folder = getattr(self._scorer, "folder", None)
        if folder and has_language_model(folder):
            return folder
        return "default" if getattr(self._scorer, "language", None) in _ENGLISH else None


def _in_lower_case(labels: Sequence[str]) -> Sequence[str]:
    """A model that knows only capitals would otherwise shout, with no language model to follow."""
    letters = [label for label in labels if not label.startswith(("<", "["))]
    if not "".join(letters).isupper():
        return labels
    lowered = {label: "".join(map(fold_letter, label)) for label in letters}
    return [lowered.get(label, label) for label in labels]
