"""The HMM family: senone scores, a tree of pronunciations, and the tree or the stack search."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from _lextree.errors import InputError, StrPath
from acoustic.features.transform import FeatureTransform
from acoustic.gmm.live import SenoneStream
from acoustic.gmm.model import AcousticModel
from acoustic.scorer import Scorer
from decoder.network.network import Network, distinct_fillers
from decoder.network.pronouncer import Pronouncer
from decoder.recognition.family import SearchOptions, chosen, first_pass_model
from decoder.search import Search, Weights
from decoder.tree import PRESETS, Beams, TreeSearch
from decoder.tree.beams import DEFAULT_LM_PRESETS
from decoder.tree.compiling import compile_meanwhile
from lexicon.dictionary import Dictionary
from lexicon.word_list import WordList
from lm import LanguageModel

if TYPE_CHECKING:
    from decoder.network.listed_words import ListedWords

SEARCHES = ("tree", "stack")


class HmmFamily:
    """The `Family` of a scorer of senones."""

    presets = DEFAULT_LM_PRESETS

    def __init__(self, scorer: Scorer) -> None:
        self._scorer: Any = scorer

    def default_weights(self, lm: object) -> Weights:
        return Weights()

    def scorer(self, options: SearchOptions) -> Scorer:
        if options.exact_scores or not isinstance(self._scorer, AcousticModel):
            return self._scorer
        # In noise, scores of paired frames let any speech fit a command.
        if options.preset == "accurate" or options.judges_fit:
            return self._scorer.pruned
        return self._scorer.coarse if options.preset == "fast" else self._scorer.paired

    def phones(self) -> tuple[str, ...]:
        return self._scorer.units.phones

    def check(self, options: SearchOptions) -> None:
        search = options.search
        if search not in SEARCHES:
            raise InputError(f"search must be one of {', '.join(SEARCHES)}, not {search!r}")
        if search == "stack" and (options.beams is not None or options.preset != "default"):
            raise InputError("the stack search cannot honour the tree search's preset or beams")
        if search == "tree" and options.stack is not None:
            raise InputError("the tree search cannot honour the stack search's settings")
        weights = chosen(Weights(), options.weights)
        if weights.unknown_log_prob or weights.letter_log_prob:
            raise InputError("an HMM model spells no unknown words, so they can have no price")
        chosen(Beams(), options.beams)

    def build(
        self,
        lm: LanguageModel | StrPath | None,
        options: SearchOptions,
        words: WordList | None = None,
    ) -> HmmSearches:
        if lm == "none":
            raise InputError("an HMM model needs a language model, unlike a neural one")
        if options.search == "tree":
            compile_meanwhile()
        model = first_pass_model("default" if lm is None else lm, options.encoding)
        pronouncer = Pronouncer(
            options.dictionary,
            model.vocabulary,
            self._scorer,
            guess=options.guess_pronunciations,
            is_default_lm=lm is None or lm == "default",
            encoding=options.encoding,
        )
        return HmmSearches(self._scorer, model, pronouncer, options, words)


class HmmSearches:
    """The `SearchFactory` of the HMM family."""

    def __init__(
        self,
        scorer: Any,
        lm: LanguageModel,
        pronouncer: Pronouncer,
        options: SearchOptions,
        words: WordList | None,
    ) -> None:
        self._without_words, self._options = (scorer, lm, pronouncer, options), options
        self.weights = chosen(Weights(), options.weights)
        presets = DEFAULT_LM_PRESETS if pronouncer.is_default_lm and not words else PRESETS
        self.beams = chosen(presets[options.preset], options.beams)
        self.lm = lm
        self._pronouncer: Pronouncer | ListedWords = pronouncer
        if words:
            from decoder.network import listed_words
            from lm.mixing.phrases import with_word_list

            self.lm = with_word_list(lm, words)
            self._pronouncer = listed_words.ListedWords(pronouncer, self.lm.vocabulary, words)
        fillers = distinct_fillers(scorer.fillers, scorer.units)
        self.network = Network(self._pronouncer.tree(), scorer.units, fillers, scorer.frame_rate)

    @property
    def dictionary(self) -> Dictionary:
        """The pronunciations in use, added and guessed ones included."""
        return self._pronouncer.dictionary

    def with_words(self, words: WordList) -> HmmSearches:
        return HmmSearches(*self._without_words, words)

    def new_search(self) -> Search:
        if self._options.search == "tree":
            return TreeSearch(self.network, self.lm, self.weights, self.beams)
        from decoder.stack import StackSearch, StackSettings

        settings = self._options.stack or StackSettings()
        return StackSearch(self.network, self.lm, self.weights, settings)


def gaussian_model(scorer: Scorer, purpose: str) -> AcousticModel:
    """The scorer, if it has the features and Gaussians that `purpose` needs."""
    if not isinstance(scorer, AcousticModel):
        raise InputError(f"{purpose} is for Gaussian HMM models, in free speech")
    return scorer


def adapted(scorer: Scorer, transform: FeatureTransform | None) -> Scorer:
    """The scorer as it hears one speaker."""
    if transform is None:
        return scorer
    return _AdaptedModel(gaussian_model(scorer, "a speaker's transform"), transform)


@dataclass(frozen=True)
class _AdaptedModel:
    model: AcousticModel
    transform: FeatureTransform

    def __getattr__(self, name: str) -> Any:
        return getattr(self.model, name)

    def score(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        return self._score_blocks(self.model.front_end.features(samples))

    def stream(self) -> SenoneStream:
        return SenoneStream(self.model.front_end.stream(), self._score_blocks)

    def _score_blocks(self, features: np.ndarray) -> Iterator[np.ndarray]:
        return self.model.score_blocks(self.transform.apply(features))
