"""The recogniser: models and a search, from audio to a transcript."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from _lextree.blas import one_blas_thread
from _lextree.errors import InputError, StrPath
from acoustic.audio import Audio
from acoustic.loading import load_scorer
from decoder.recognition.diagnosis import Diagnosis
from decoder.recognition.dictation import Dictation
from decoder.recognition.families import family_of
from decoder.recognition.family import SearchFactory, SearchOptions
from decoder.recognition.finalising import Request
from decoder.recognition.hmm import HmmSearches, adapted, gaussian_model
from decoder.recognition.pipeline import Pipeline
from decoder.recognition.streaming import Stream
from decoder.search import Search, Weights
from decoder.transcript import Transcript
from lexicon.word_list import WordList, Words, as_word_list

if TYPE_CHECKING:
    from acoustic import FeatureTransform, Scorer
    from decoder.network import Network
    from decoder.recognition.commands import GrammarSource, RecentGrammars
    from decoder.rescoring import Rescorer
    from decoder.stack import StackSettings
    from lexicon.dictionary import Dictionary
    from lm import LanguageModel


class Recognizer:
    """Transcribes speech. With no arguments, US English with a 72,000-word vocabulary.

    Args:
        lm: A language model, or its file. A neural acoustic model also takes "none".
        dictionary: Pronunciations, or their file. For HMM models.
        model: An acoustic model, its folder or its Hugging Face name; or any `Scorer`.
        language: Chooses the adapter of a multilingual neural model.
        words: Names, terms and phrases to add: a file of them, or a list of strings and Terms.
        grammar: Hear only its sentences. A Grammar, its file, or a list of phrases.
        reject: From 0 to 1: how readily speech is judged to be outside the grammar.
        rescore: For a second pass: a language model, its file or name, several, or a Rescorer.
        prompt: Describes the topic to a neural model of the second pass.
        guess_pronunciations: Use letter-to-sound for what the dictionary lacks of `lm` and `words`.
        closed_vocabulary: Never spell a word that the language model lacks. HMM models never do.
        exact_scores: Score every Gaussian of an HMM model, and not just the best few.
        search: "tree" or, for HMM models, "stack".
        preset: "fast", "default" or "accurate": the search's beams, unless `beams` is given.
        weights: The language weight, the insertion penalty and the cost of fillers.
        beams: How hard the search prunes: a `Beams`, or for a neural model a `CtcBeams`.
            A dict, here or for `weights`, changes just those fields of the model's defaults.
        stack: The settings of the stack search.
        encoding: Of the text files, if it is not UTF-8 or marked.

    Several threads may share one, as long as its language model allows that.
    """

    def __init__(
        self,
        *,
        lm: LanguageModel | StrPath | None = None,
        dictionary: Dictionary | StrPath | None = None,
        model: Scorer | StrPath | None = None,
        language: str | None = None,
        words: Words | None = None,
        grammar: GrammarSource | None = None,
        reject: float | None = None,
        rescore: Any = None,
        prompt: str = "",
        guess_pronunciations: bool = True,
        closed_vocabulary: bool = False,
        exact_scores: bool = False,
        search: str = "tree",
        preset: str = "default",
        weights: Weights | Mapping[str, float] | None = None,
        beams: Any = None,
        stack: StackSettings | None = None,
        encoding: str | None = None,
    ) -> None:
        #: The `Scorer`, with whatever else its family offers.
        self.model: Any = load_scorer(model, language=language, encoding=encoding)
        self._family = family_of(self.model)
        self._options = SearchOptions(
            dictionary=dictionary,
            guess_pronunciations=guess_pronunciations,
            closed_vocabulary=closed_vocabulary,
            exact_scores=exact_scores,
            search=search,
            preset=preset,
            weights=weights,
            beams=beams,
            stack=stack,
            encoding=encoding,
        )
        if preset not in (presets := self._family.presets):
            raise InputError(f"preset must be one of {', '.join(presets)}, not {preset!r}")
        self._family.check(self._options)
        self._lm, self._rescorer = lm, _rescorer(rescore, prompt, encoding)
        self._words, self._reject = self._word_list(words), reject
        self._grammar: GrammarSource | None = None
        self._recent_grammars: RecentGrammars | None = None
        self._dictation: Dictation | None = None
        self._pipeline: Pipeline
        self.set_grammar(grammar)

    @property
    def lm(self) -> Any:
        """The language model in use, added words included. None if there is none."""
        return self._pipeline.factory.lm

    @property
    def weights(self) -> Weights:
        """The weights in use."""
        return self._pipeline.factory.weights

    @weights.setter
    def weights(self, weights: Weights) -> None:
        self._options = replace(self._options, weights=weights)
        self._dictation = self._recent_grammars = None
        self.set_grammar(self._grammar)

    @property
    def dictionary(self) -> Dictionary:
        """The pronunciations in use by an HMM model, added and guessed ones included."""
        return self._hmm_searches().dictionary

    @property
    def network(self) -> Network:
        """The search space of an HMM model."""
        return self._hmm_searches().network

    def set_words(self, words: Words | None) -> None:
        """Replace the word list. Streams take it up at their next utterance."""
        word_list = self._word_list(words)
        if self._dictation:
            self._dictation = self._new_dictation(
                self._dictation.factory.with_words(word_list), word_list
            )
        self._words = word_list
        self.set_grammar(self._grammar)

    def set_grammar(self, grammar: GrammarSource | None, *, reject: float | None = None) -> None:
        """Switch to a grammar, or with None to free speech. Streams follow between utterances.

        The last few grammars stay ready, so a switch back is quick. `reject` holds until changed.
        """
        reject = self._reject if reject is None else reject
        if grammar is None:
            if not self._dictation:
                factory = self._family.build(self._lm, self._options, self._words)
                self._dictation = self._new_dictation(factory, self._words)
            self._pipeline = self._dictation
        else:
            from decoder.recognition.commands import RecentGrammars

            grammar = list(grammar) if isinstance(grammar, Iterator) else grammar
            recent = self._recent_grammars or RecentGrammars(self._family, self._options)
            self._pipeline = recent.pipeline(grammar, reject, self._words)
            self._recent_grammars = recent
        self._grammar, self._reject = grammar, reject

    def transcribe(
        self,
        audio: Audio | StrPath | np.ndarray | bytes | BinaryIO,
        rate: int | None = None,
        *,
        lattice: bool = False,
        nbest: int = 0,
        confidence: bool = False,
        consensus: bool = False,
        transform: FeatureTransform | None = None,
    ) -> Transcript:
        """Transcribe a file of any length, its bytes, or an array of samples with its `rate`.

        Args:
            lattice: Keep the lattice in the transcript.
            nbest: Also give that many of the best distinct word sequences.
            confidence: Give each word a confidence.
            consensus: Choose the words with the fewest expected errors, not the best path.
            transform: A speaker's, from adaptation.
        """
        request = Request(lattice=lattice, nbest=nbest, confidence=confidence, consensus=consensus)
        source = audio if isinstance(audio, Audio) else Audio(audio, rate)
        pipeline = self._pipeline
        return pipeline.transcribe(source, request, adapted(pipeline.scorer, transform), map, False)

    def decode_features(
        self,
        features: np.ndarray,
        *,
        lattice: bool = False,
        nbest: int = 0,
        confidence: bool = False,
        consensus: bool = False,
        transform: FeatureTransform | None = None,
    ) -> Transcript:
        """Decode an HMM model's features [frame, dimension], with the options of `transcribe`."""
        request = Request(lattice=lattice, nbest=nbest, confidence=confidence, consensus=consensus)
        model, pipeline = gaussian_model(self._scorer, "decoding features"), self._pipeline
        if not isinstance(pipeline, Dictation):
            raise InputError("a grammar takes audio, not features")
        if transform is not None:
            features = transform.apply(features)
        with one_blas_thread():
            result = pipeline.search_blocks(request, model.score_blocks(features))
        return pipeline.finaliser(request)(result)

    def stream(self, rate: int, **options: Any) -> Stream:
        """Recognise live audio, a chunk at a time. The options are those of Stream."""
        return Stream(self, rate, **options)

    def new_search(self) -> Search:
        """A search of its own, for a caller who has scores."""
        return self._pipeline.factory.new_search()

    @property
    def _scorer(self) -> Any:
        """That of free speech."""
        return self._family.scorer(self._options)

    def _word_list(self, words: Words | None) -> WordList:
        return as_word_list(words, encoding=self._options.encoding, phones=self._family.phones())

    def _new_dictation(self, factory: SearchFactory, words: WordList) -> Dictation:
        narrowest, usual = self._family.presets["fast"], self._family.default_weights(self._lm)
        diagnosis = Diagnosis(factory.beams, narrowest, factory.weights, usual)
        return Dictation(self._scorer, factory, diagnosis, words.written, self._rescorer)

    def _hmm_searches(self) -> HmmSearches:
        if not isinstance(factory := self._pipeline.factory, HmmSearches):
            raise AttributeError("only the recogniser of an HMM model has pronunciations")
        return factory


def _rescorer(rescore: Any, prompt: str, encoding: str | None) -> Rescorer | None:
    if rescore is None:
        if prompt:
            raise InputError("a prompt is for a second pass with a neural model: give --rescore")
        return None
    from decoder.rescoring import Rescorer

    if not isinstance(rescore, Rescorer):
        return Rescorer(rescore, prompt=prompt, encoding=encoding)
    if prompt:
        raise InputError("a Rescorer has its own prompt")
    return rescore
