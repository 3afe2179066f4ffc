"""Pairing recordings with transcripts, and finding every problem before the long work starts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath, examples, log
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.gmm.alignment.spelling import Speller
from lexicon.dictionary import Pronunciation
from lexicon.references import references_for
from lexicon.transcripts.alternatives import plain_reading
from lexicon.transcripts.subtitles import speech_in
from lexicon.transcripts.texts import Span, TimedText, channel_index

#: How many of each kind of problem are named.
_NAMED = 30
#: Subtitles are timed for reading, so they are cut only in gaps this long, in seconds.
_CUE_GAP = 0.6


class Utterance(NamedTuple):
    """A readable recording or a part of one, and the pronunciations of each of its words."""

    id: str
    path: Path
    words: list[Sequence[Pronunciation]]
    seconds: float
    sample_rate: int
    #: Where a part starts, in seconds, and the channel that it is in if there are several.
    start: float | None = None
    channel: int | None = None


def gather_utterances(
    audio: StrPath | Iterable[StrPath],
    references: StrPath | Mapping[str, str],
    speller: Speller,
    *,
    guess_pronunciations: bool,
    strict: bool,
) -> list[Utterance]:
    """The usable utterances. Problems are logged together, and are an error only if `strict`."""
    recordings = find_recordings(audio)
    texts = references_for(recordings, references)
    ids = {recording.id for recording in recordings}
    parts = {
        name: [(span, speller.words(span.text)) for span in _spans(text)]
        for name, text in texts.items()
        if name in ids
    }
    unknown = speller.unknown(
        word for each in parts.values() for _, words in each for word in words
    )
    sizes, unreadable = _measure([recording for recording in recordings if recording.id in texts])
    guessing = guess_pronunciations and not strict
    fate = "guessed from their spelling" if guessing else "their utterances cannot be used"
    problems = {
        f"words not in the dictionary, {fate}": unknown,
        "recordings with no transcript": sorted(ids - texts.keys()),
        "transcripts with no recording": sorted(texts.keys() - ids),
        "unreadable recordings": unreadable,
    }
    for kind, names in problems.items():
        warn_of(kind, names)
    if strict and any(problems.values()):
        raise InputError("stopped because of the problems above")
    if guessing:
        speller.guess(unknown)
        warn_of("words that cannot be guessed, so their utterances go", speller.unknown(unknown))
    utterances = [
        _utterance(recording, sizes[recording.id], span, speller.pronunciations(words))
        for recording in recordings
        if recording.id in sizes
        for span, words in parts[recording.id]
        if not speller.unknown(words)
    ]
    if not utterances:
        raise InputError("no recording is readable and has a transcript that can be pronounced")
    return utterances


def warn_of(kind: str, names: Sequence[str]) -> None:
    """One line for all the problems of one kind, if there are any."""
    if names:
        log.warning("%s (%d): %s", kind, len(names), examples(names, _NAMED))


class _Size(NamedTuple):
    seconds: float
    rate: int
    channels: int


def _spans(text: str) -> Iterator[Span]:
    """The parts to train on: the segments, the stretches of subtitles, or all of it."""
    if not isinstance(text, TimedText) or text.kind == "words":
        yield Span(0.0, math.inf, text)
    elif text.kind == "segments":
        spoken = (span for span in text.spans if not span.is_ignored)
        yield from (span._replace(text=plain_reading(span.text)) for span in spoken)
    else:
        stretches: list[Span] = []
        for cue in sorted(text.spans):
            start, end, said = cue.start - _CUE_GAP / 2, cue.end + _CUE_GAP / 2, speech_in(cue.text)
            if stretches and start < stretches[-1].end:
                last = stretches.pop()
                start, end, said = last.start, max(last.end, end), f"{last.text} {said}"
            stretches.append(Span(max(start, 0.0), end, said))
        yield from (stretch for stretch in stretches if stretch.text.strip())


def _utterance(
    recording: Recording, size: _Size, span: Span, words: list[Sequence[Pronunciation]]
) -> Utterance:
    whole = Utterance(recording.id, recording.path.absolute(), words, size.seconds, size.rate)
    if span.end == math.inf:
        return whole
    return whole._replace(
        id=f"{recording.id} at {span.start:g} s",
        seconds=span.end - span.start,
        start=max(span.start, 0.0),
        channel=channel_index(span.channel) if size.channels > 1 else None,
    )


def _measure(recordings: list[Recording]) -> tuple[dict[str, _Size], list[str]]:
    """The length and rate of the readable recordings, and what is wrong with the others."""
    import soundfile

    sizes, unreadable = {}, []
    for name, path in recordings:
        try:
            header = soundfile.info(path)
            sizes[name] = _Size(header.duration, header.samplerate, header.channels)
        except (RuntimeError, TypeError, ValueError):
            # Not one of soundfile's. It takes a whole reading to know more.
            try:
                sizes[name] = _Size(sum(map(len, Audio(path).chunks(16000))) / 16000, 16000, 1)
            except InputError as error:
                unreadable.append(str(error))
    return sizes, unreadable
