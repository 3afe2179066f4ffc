"""Word and phone times for a known transcript."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from acoustic import AcousticModel, load_acoustic_model
from acoustic.alignment.aligner import BEAMS, Aligner
from acoustic.alignment.phone_graph import NO_WORD, PhoneSet, build_phone_graph
from acoustic.alignment.spelling import Speller
from acoustic.audio import Audio
from lexicon.dictionary import Dictionary
from lexicon.errors import InputError, StrPath, examples

__all__ = ["Alignment", "Interval", "TranscriptAligner"]

#: A last resort, which gets past a stretch where the transcript is wrong.
_WIDEST_BEAM = 1500.0


@dataclass(frozen=True)
class Interval:
    """A word or a phone, and when it was said, in seconds. A word has its phones."""

    label: str
    start: float
    end: float
    phones: tuple["Interval", ...] = ()


@dataclass(frozen=True)
class Alignment:
    """The words of one recording. The gaps between them are pauses."""

    words: tuple[Interval, ...]
    duration: float
    #: The log likelihood of the best path.
    score: float
    id: str = ""


class TranscriptAligner:
    """Finds when each word of a transcript was said. Each thread needs its own.

    Args:
        model: An acoustic model, or its folder.
        dictionary: Pronunciations, or their file.
        guess_pronunciations: Use letter-to-sound for words that the dictionary lacks.
    """

    def __init__(
        self,
        *,
        model: AcousticModel | StrPath | None = None,
        dictionary: Dictionary | StrPath | None = None,
        guess_pronunciations: bool = True,
    ) -> None:
        self.model = model if isinstance(model, AcousticModel) else load_acoustic_model(model)
        self._speller = Speller.for_model(self.model, dictionary)
        self._phones = PhoneSet.of_model(self.model)
        self._aligner = Aligner(self.model.hmms, self.model.mixtures, (*BEAMS, _WIDEST_BEAM))
        self._guess = guess_pronunciations

    def look_up(self, texts: Iterable[str]) -> list[str]:
        """The words of `texts` that were unknown until now. They are guessed, if that is on."""
        unknown = self._speller.unknown(
            word for text in texts for word in self._speller.words(text)
        )
        if self._guess:
            self._speller.guess(unknown)
        return unknown

    def align(
        self, audio: Audio | StrPath | np.ndarray, text: str, *, rate: int | None = None
    ) -> Alignment:
        """Align `text` with a file, or with an array of samples at `rate`."""
        audio = audio if isinstance(audio, Audio) else Audio(audio, rate)
        front_end = self.model.front_end
        features = front_end.features_of_chunks(audio.chunks(front_end.sample_rate))
        try:
            return self.align_features(features, text)
        except InputError as error:
            raise InputError(error.cause, audio.name) from None

    def align_features(self, features: np.ndarray, text: str) -> Alignment:
        """Align `text` with the features of one utterance."""
        if unknown := self._speller.unknown(self.look_up([text])):
            raise InputError(f"there is no pronunciation for {examples(unknown)}")
        words, frame_rate = self._speller.words(text), self.model.front_end.frame_rate
        graph = build_phone_graph(self._speller.pronunciations(words), self._phones)
        match = self._aligner.best_path(graph, self.model.checked(features))
        if match is None:
            if words:
                raise InputError("the transcript cannot be aligned with the audio")
            return Alignment((), len(features) / frame_rate, 0.0)
        nodes = match.occupancy.states // self.model.hmms.senones.shape[1]
        edges = np.flatnonzero(np.diff(nodes, prepend=-1, append=-1)).tolist()
        spoken = []
        for index, spans in groupby(pairwise(edges), lambda span: graph.words[nodes[span[0]]]):
            if index != NO_WORD:
                phones = tuple(
                    Interval(
                        self._phones.phones[graph.contexts[nodes[first], 1]],
                        first / frame_rate,
                        end / frame_rate,
                    )
                    for first, end in spans
                )
                spoken.append(Interval(words[index], phones[0].start, phones[-1].end, phones))
        return Alignment(tuple(spoken), len(features) / frame_rate, match.occupancy.log_likelihood)
