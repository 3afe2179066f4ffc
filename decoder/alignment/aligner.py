"""Word and phone times for a known transcript."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from _lextree.errors import InputError, StrPath, examples
from acoustic import AcousticModel, load_acoustic_model
from acoustic.audio import Audio
from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.pauses import Piece
from acoustic.gmm.alignment.aligner import BEAMS, Aligner
from acoustic.gmm.alignment.phone_graph import NO_WORD, PhoneGraph, PhoneSet, build_phone_graph
from acoustic.gmm.alignment.spelling import Speller
from lexicon.dictionary import Dictionary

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
        if unknown := self._speller.unknown(self.look_up([text])):
            raise InputError(f"there is no pronunciation for {examples(unknown)}", audio.name)
        words, front_end = self._speller.words(text), self.model.front_end
        rate = front_end.sample_rate
        samples = np.concatenate([np.zeros(0, np.float32), *audio.chunks(rate)])
        duration = len(samples) / rate
        start, samples, _ = DigitalSilenceFiller(rate).mend(Piece(0, samples))

        graph = build_phone_graph(self._speller.pronunciations(words), self._phones)
        match = self._aligner.best_path(graph, front_end.features(samples))
        if match is None:
            if words:
                raise InputError("the transcript cannot be aligned with the audio", audio.name)
            return Alignment((), duration, 0.0)
        nodes = match.occupancy.states // self.model.hmms.senones.shape[1]
        times = start / rate + np.arange(len(nodes) + 1) / front_end.frame_rate
        spoken = self._intervals(words, graph, nodes, times.round(6).tolist())
        return Alignment(tuple(spoken), duration, match.occupancy.log_likelihood)

    def _intervals(
        self, words: list[str], graph: PhoneGraph, nodes: np.ndarray, times: list[float]
    ) -> Iterator[Interval]:
        """The words of a path, which is in `nodes[frame]` from `times[frame]` on."""
        edges = np.flatnonzero(np.diff(nodes, prepend=-1, append=-1)).tolist()
        names = [self._phones.phones[phone] for phone in graph.contexts[:, 1]]
        for word, spans in groupby(pairwise(edges), lambda span: graph.words[nodes[span[0]]]):
            if word != NO_WORD:
                phones = tuple(
                    Interval(names[nodes[first]], times[first], times[end]) for first, end in spans
                )
                yield Interval(words[word], phones[0].start, phones[-1].end, phones)
