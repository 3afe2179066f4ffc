"""Word and phone times for a transcript that may be only roughly right.

A long recording is first recognised roughly, and cut where that agrees with the text (anchors.py).
Each stretch between cuts then gets the best path through a graph of its words, with gaps for what
the text lacks or the speaker skipped (graph.py).
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from itertools import pairwise

import numpy as np

from _lextree.blas import one_blas_thread
from _lextree.errors import InputError, StrPath, examples, log
from _lextree.progress import progress
from acoustic import load_scorer
from acoustic.audio import Audio
from acoustic.gmm.hmms import HmmSet
from acoustic.scorer import Scorer
from decoder.alignment.anchors import Cut, Heard, find_cuts
from decoder.alignment.entries import Entry, read_entries
from decoder.alignment.family import Family, Sound
from decoder.alignment.frames import FrameReader, Reached
from decoder.alignment.notice import describe_mismatch
from decoder.alignment.passage import Stretch
from decoder.alignment.results import Alignment, Interval
from decoder.alignment.spikes import widened
from decoder.alignment.stretch import MOST_WORDS, StretchAligner
from decoder.alignment.tape import Block, Segments, Tape
from decoder.alignment.verdict import Findings
from lexicon.dictionary import Dictionary

__all__ = ["Alignment", "Interval", "TranscriptAligner"]

#: With no terminal, progress is a line for this much audio.
_LOGGED_SECONDS = 600


class TranscriptAligner:
    """Finds when each word of a transcript was said. Each thread needs its own.

    Args:
        model: An acoustic model of either family: a `Scorer`, a folder or a Hugging Face name.
        dictionary: Pronunciations, or their file. A CTC model takes none.
        guess_pronunciations: Use letter-to-sound for words that the dictionary lacks.
        exact: Place every word and pass over no speech, however badly they fit.
    """

    def __init__(
        self,
        *,
        model: Scorer | StrPath | None = None,
        dictionary: Dictionary | StrPath | None = None,
        guess_pronunciations: bool = True,
        exact: bool = False,
    ) -> None:
        self.model = load_scorer(model)
        self._family = _family(self.model, dictionary)
        self._guess, self._exact = guess_pronunciations, exact

    def look_up(self, texts: Iterable[str]) -> list[str]:
        """The words of `texts` that were unknown until now. They are guessed, if that is on."""
        unknown = sorted({word for text in texts for word in self._unknown(self._entries(text))})
        if self._guess:
            self._family.guess(unknown)
        return unknown

    def align(
        self,
        audio: Audio | StrPath | np.ndarray,
        text: str,
        *,
        rate: int | None = None,
        show_progress: bool = False,
    ) -> Alignment:
        """Align `text` with a file of any length, or with an array of samples at `rate`.

        Raises InputError if the text is not that of this recording.
        """
        audio = audio if isinstance(audio, Audio) else Audio(audio, rate)
        entries = self._entries(text)
        if unknown := self._unknown(entries):
            if not self._guess:
                raise InputError(f"there is no pronunciation for {examples(unknown)}", audio.name)
            self._family.guess(unknown)
            entries = self._entries(text)
        segments = Segments(audio, self.model.sample_rate)
        bar = _bar if show_progress and not segments.is_short else _no_bar
        # Pruned scores, as in decoding, are much cheaper. One utterance can afford exact ones.
        scorer = self.model if segments.is_short else getattr(self.model, "pruned", self.model)
        with closing(Tape(scorer, self._family.width)) as tape, one_blas_thread():
            if segments.is_short and len(entries) <= MOST_WORDS:
                cuts, blocks = [], tape.play(*segments)
            else:
                with bar("listening", audio.seconds) as reached:
                    cuts, blocks = self._survey(segments, tape, entries, reached), tape.replay()
            with bar("aligning", int(segments.seconds)) as reached:
                stretches = list(self._stretches(entries, cuts, blocks, tape.frames, reached))
        alignment = self._finalise(text, entries, stretches, segments.seconds, audio.name)
        if mismatch := describe_mismatch(alignment):
            log.warning("%s: %s", audio.name or "the recording", mismatch)
        return alignment

    def _finalise(
        self,
        text: str,
        entries: Sequence[Entry],
        stretches: Sequence[Stretch | None],
        duration: float,
        name: str | None,
    ) -> Alignment:
        aligned = [stretch for stretch in stretches if stretch is not None]
        if len(aligned) < len(stretches) and any(entry.is_expected for entry in entries):
            raise InputError("the transcript cannot be aligned with the audio", name)
        findings = Findings(entries, aligned, self._family.costs)
        if not self._exact:
            findings.drop_chance_matches()
            if findings.is_wrong():
                cause = "it is the wrong text for this recording, or the speech is too unclear"
                raise InputError(f"the transcript cannot be aligned with the audio: {cause}", name)
        findings.place_unsayable()
        written = findings.written_words()
        if self._family.lead or self._family.lag:
            written = widened(written, self._family.lead, self._family.lag, duration)
        return Alignment(
            tuple(spoken for word in written for spoken in word.spoken),
            duration,
            sum(stretch.score for stretch in aligned),
            written=tuple(written),
            untranscribed=tuple(findings.untranscribed()),
            transcript=text,
        )

    def _entries(self, text: str) -> list[Entry]:
        return read_entries(text, self._family, getattr(self.model, "language", None))

    def _unknown(self, entries: Sequence[Entry]) -> list[str]:
        words = {word for entry in entries if not entry.readings for word in entry.plain}
        return sorted(word for word in words if not self._family.knows(word))

    def _survey(
        self, segments: Segments, tape: Tape, entries: Sequence[Entry], reached: Reached
    ) -> list[Cut]:
        """Record the tape, and find where to cut."""
        readings = [entry.readings[0] if entry.is_expected else () for entry in entries]
        words = [word for reading in readings for word in reading]
        listen = self._family.listener(words) if words else _deaf
        heard = Heard()
        for piece in segments:
            first_frame = tape.frames
            heard.extend(listen(tape.record(piece)), first_frame)
            reached(segments.seconds)
        letters = ["".join(map(self._family.letters, reading)) for reading in readings]
        return find_cuts(letters, heard, self.model.frame_rate)

    def _stretches(
        self,
        entries: Sequence[Entry],
        cuts: Sequence[Cut],
        blocks: Iterator[Block],
        frames: int,
        reached: Reached,
    ) -> Iterator[Stretch | None]:
        reader = FrameReader(blocks, self.model.frame_rate, self._family.quiet_units, reached)
        aligner = StretchAligner(self._family, entries, reader, self._exact)
        for first, last in pairwise([Cut(0, 0), *cuts, Cut(len(entries), frames)]):
            yield aligner.align(range(first.word, last.word), last.frame - first.frame or None)


def _family(model: Scorer, dictionary: Dictionary | StrPath | None) -> Family:
    if isinstance(model.units, HmmSet):
        from decoder.alignment.hmm import HmmFamily

        return HmmFamily(model.units, getattr(model, "fillers", {}), dictionary, model.frame_rate)
    from decoder.alignment.ctc import CtcFamily
    from lexicon.spelling import Alphabet

    if dictionary is not None:
        raise InputError("this acoustic model spells words, and takes no dictionary")
    return CtcFamily(Alphabet(model.units, blank=getattr(model, "blank", None)))


def _deaf(blocks: Iterable[np.ndarray]) -> list[Sound]:
    deque(blocks, maxlen=0)
    return []


@contextmanager
def _bar(label: str, seconds: int | None) -> Iterator[Reached]:
    shown = 0

    def reached(time: float) -> None:
        nonlocal shown
        advance(int(time) - shown)
        shown = int(time)

    with progress(label, seconds, " s", log_every=_LOGGED_SECONDS) as advance:
        yield reached


def _no_bar(label: str, seconds: int | None) -> AbstractContextManager[Reached]:
    return nullcontext(lambda time: None)
