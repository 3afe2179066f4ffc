"""The recogniser: models and a search, from audio to a transcript."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from _lextree.errors import InputError, StrPath
from acoustic import AcousticModel, FeatureTransform, load_acoustic_model
from acoustic.audio import Audio
from decoder.network.network import Network, distinct_fillers
from decoder.network.pronouncer import Pronouncer
from decoder.recognition.finalising import finalise
from decoder.recognition.segments import transcribe_audio
from decoder.search import Search, Weights
from decoder.transcript import Transcript
from decoder.tree import PRESETS, Beams, TreeSearch
from lexicon.dictionary import Dictionary
from lexicon.word_list import NewWord, read_word_list
from lm import LanguageModel, load_model

if TYPE_CHECKING:
    from decoder.recognition.streaming import Stream
    from decoder.stack import StackSettings

SEARCHES = ("tree", "stack")


class Recognizer:
    """Transcribes speech. With no arguments, US English with a 72,000-word vocabulary.

    Args:
        lm: A language model, or its file.
        dictionary: Pronunciations, or their file.
        model: An acoustic model, or its folder.
        words: Names and terms to add: a file of them, or a list of words or of NewWord.
        guess_pronunciations: Use letter-to-sound for what the dictionary lacks of `lm` and `words`.
        search: "tree" or "stack".
        preset: "fast", "default" or "accurate": the tree search's beams, unless `beams` is given.
        weights: The language weight, the insertion penalty and the cost of fillers.
        beams: How hard the tree search prunes.
        stack: The settings of the stack search.
        encoding: Of the text files, if it is not UTF-8 or marked.

    Several threads may share one, as long as its language model allows that.
    """

    def __init__(
        self,
        *,
        lm: LanguageModel | StrPath | None = None,
        dictionary: Dictionary | StrPath | None = None,
        model: AcousticModel | StrPath | None = None,
        words: Iterable[NewWord | str] | StrPath | None = None,
        guess_pronunciations: bool = True,
        search: str = "tree",
        preset: str = "default",
        weights: Weights | None = None,
        beams: Beams | None = None,
        stack: StackSettings | None = None,
        encoding: str | None = None,
    ) -> None:
        _check_search(search, preset, beams, stack)
        self.weights = weights or Weights()
        self._search, self._beams, self._stack = search, beams or PRESETS[preset], stack
        self._idle_searches: list[Search] = []

        if not isinstance(model, AcousticModel):
            model = load_acoustic_model(model, encoding=encoding)
        self.model = model
        hmms, is_default = self.model.hmms, lm is None or lm == "default"
        if lm is None or isinstance(lm, str | os.PathLike):
            lm = load_model("default" if lm is None else lm, encoding=encoding)
        if isinstance(words, str | os.PathLike):
            words = read_word_list(words, encoding=encoding, phones=hmms.phones)
        new_words = [NewWord(new) if isinstance(new, str) else new for new in words or ()]
        if new_words:
            from lm import with_words

            lm = with_words(lm, {new.word: new.weight for new in new_words})
        self.lm: LanguageModel = lm

        self._pronouncer = Pronouncer(
            dictionary,
            lm.vocabulary,
            self.model,
            new_words=new_words,
            guess=guess_pronunciations,
            is_default_lm=is_default,
            encoding=encoding,
        )
        fillers = distinct_fillers(self.model.fillers, hmms)
        self.network = Network(
            self._pronouncer.tree(), hmms, fillers, self.model.front_end.frame_rate
        )

    @property
    def dictionary(self) -> Dictionary:
        """The pronunciations in use, added and guessed ones included."""
        return self._pronouncer.dictionary

    def transcribe(
        self,
        audio: Audio | StrPath | np.ndarray,
        rate: int | None = None,
        *,
        lattice: bool = False,
        nbest: int = 0,
        confidence: bool = False,
        consensus: bool = False,
        transform: FeatureTransform | None = None,
    ) -> Transcript:
        """Transcribe a file of any length, or an array of samples with its `rate`.

        Args:
            lattice: Keep the lattice in the transcript.
            nbest: Also give that many of the best distinct word sequences.
            confidence: Give each word a confidence.
            consensus: Choose the words with the fewest expected errors, not the best path.
            transform: A speaker's, from adaptation.
        """
        decode = partial(
            self.decode_features,
            lattice=lattice,
            nbest=nbest,
            confidence=confidence,
            consensus=consensus,
            transform=transform,
        )
        source = audio if isinstance(audio, Audio) else Audio(audio, rate)
        return transcribe_audio(decode, self.model.front_end, source, nbest)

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
        """Decode one utterance's features [frame, dimension], with the options of `transcribe`."""
        if nbest < 0:
            raise InputError(f"nbest cannot be negative: {nbest}")
        if transform is not None:
            features = transform.apply(features)
        with self._idle_search() as search, one_blas_thread():
            search.start(nbest=nbest)
            for block in self.model.score_blocks(features):
                search.advance(block)
            return finalise(
                search, lattice=lattice, nbest=nbest, confidence=confidence, consensus=consensus
            )

    def stream(self, rate: int, **options: Any) -> Stream:
        """Recognise live audio, a chunk at a time. The options are those of Stream."""
        from decoder.recognition.streaming import Stream

        return Stream(self, rate, **options)

    def new_search(self) -> Search:
        """A search of its own, for a caller who has senone scores."""
        if self._search == "tree":
            return TreeSearch(self.network, self.lm, self.weights, self._beams)
        from decoder.stack import StackSearch, StackSettings

        return StackSearch(self.network, self.lm, self.weights, self._stack or StackSettings())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle_searches": []}

    @contextlib.contextmanager
    def _idle_search(self) -> Iterator[Search]:
        """Searches are reused for their warm look-ahead, but never by two threads at once."""
        try:
            search = self._idle_searches.pop()
        except IndexError:
            search = self.new_search()
        yield search
        self._idle_searches.append(search)


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """Threads only slow the small matrix products of senone scoring."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return contextlib.nullcontext()
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _check_search(
    search: str, preset: str, beams: Beams | None, stack: StackSettings | None
) -> None:
    if search not in SEARCHES:
        raise InputError(f"search must be one of {', '.join(SEARCHES)}, not {search!r}")
    if preset not in PRESETS:
        raise InputError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
    if search == "stack" and (beams is not None or preset != "default"):
        raise InputError("the stack search cannot honour the tree search's preset or beams")
    if search == "tree" and stack is not None:
        raise InputError("the tree search cannot honour the stack search's settings")
