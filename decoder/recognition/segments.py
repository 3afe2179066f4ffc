"""Transcribing a recording of any length: a segment at a time, joined with true times."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from _lextree.progress import progress
from acoustic.audio import Audio
from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.pauses import split_at_pauses
from decoder.transcript import Transcript

if TYPE_CHECKING:
    from acoustic.features.front_end import FrontEnd

Decode = Callable[[np.ndarray], Transcript]
#: Like `map`. That of a pool of workers decodes several segments at a time.
Mapper = Callable[[Decode, Iterable[np.ndarray]], Iterator[Transcript]]
#: Its start in seconds, and its samples or features.
Segment = tuple[float, np.ndarray]
#: With no terminal, progress is a line for this much audio.
_LOGGED_SECONDS = 300


def segment_samples(audio: Audio, rate: int, show_progress: bool = False) -> Iterator[Segment]:
    """Each segment of the recording that may hold speech."""
    pieces = split_at_pauses(audio.chunks(rate), rate)
    mended = (DigitalSilenceFiller(rate).mend(piece) for piece in pieces)
    segments = ((piece.start / rate, piece.samples) for piece in mended)
    return _with_progress(segments, audio) if show_progress else segments


def segment_features(front_end: FrontEnd, audio: Audio) -> Iterator[Segment]:
    """The features of each of `segment_samples`."""
    for start, samples in segment_samples(audio, front_end.sample_rate):
        yield start, front_end.features(samples)


def transcribe_audio(
    first_pass: Decode,
    finalise: Callable[[Transcript], Transcript],
    audio: Audio,
    rate: int,
    nbest: int = 0,
    *,
    mapper: Mapper = map,
    show_progress: bool = False,
) -> Transcript:
    """Decode each segment, and join the words, the lattices and the `nbest` best sequences."""
    offsets: list[float] = []

    def segments() -> Iterator[np.ndarray]:
        for offset, samples in segment_samples(audio, rate, show_progress):
            offsets.append(offset)
            yield samples

    parts = list(map(finalise, mapper(first_pass, segments())))
    if not parts:  # even silence has a score, and a lattice if one is wanted
        return finalise(first_pass(np.zeros(0, np.float32)))
    return join_transcripts(parts, offsets, nbest)


def join_transcripts(
    parts: Sequence[Transcript], offsets: Sequence[float], nbest: int = 0
) -> Transcript:
    """One transcript from those of segments that start at `offsets` seconds."""
    if list(offsets) == [0]:
        return parts[0]
    moved = [shifted(part, offset) for part, offset in zip(parts, offsets, strict=True)]
    whole = replace(_concatenated(moved), nbest=_joined_nbest(moved, nbest))
    if lattices := [part.lattice for part in parts if part.lattice is not None]:
        from decoder.lattice import join_lattices

        return replace(whole, lattice=join_lattices(lattices, offsets))
    return whole


def shifted(transcript: Transcript, seconds: float) -> Transcript:
    """The same words and alternatives, `seconds` later, without their lattice."""
    words = tuple(
        replace(word, start=round(word.start + seconds, 6), end=round(word.end + seconds, 6))
        for word in transcript.words
    )
    nbest = tuple(shifted(other, seconds) for other in transcript.nbest)
    return replace(transcript, words=words, nbest=nbest, lattice=None)


def _with_progress(segments: Iterator[Segment], audio: Audio) -> Iterator[Segment]:
    """Draws a bar from the second segment on, as a short clip is not worth one."""
    yield from islice(segments, 1)
    if second := list(islice(segments, 1)):
        with progress("transcribing", audio.seconds, " s", log_every=_LOGGED_SECONDS) as advance:
            reached = 0
            for offset, samples in chain(second, segments):
                advance(int(offset) - reached)
                reached = int(offset)
                yield offset, samples


def _concatenated(parts: Sequence[Transcript]) -> Transcript:
    words = tuple(word for part in parts for word in part.words)
    return Transcript(words, sum(part.score for part in parts))


def _joined_nbest(parts: Sequence[Transcript], count: int) -> tuple[Transcript, ...]:
    count = count or max((len(part.nbest) for part in parts), default=0)
    best = [Transcript()][:count]
    for part in parts:
        pairs = [
            (-(head.score + tail.score), i, j)
            for i, head in enumerate(best)
            for j, tail in enumerate(part.nbest or (part,))
        ]
        heapq.heapify(pairs)
        # Two ways to divide the same words between segments are one sequence.
        distinct: dict[str, Transcript] = {}
        while pairs and len(distinct) < count:
            _, i, j = heapq.heappop(pairs)
            joined = _concatenated([best[i], (part.nbest or (part,))[j]])
            distinct.setdefault(joined.text, joined)
        best = list(distinct.values())
    return tuple(best)
