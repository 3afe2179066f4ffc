"""Pairing recordings with transcripts, and finding every problem before the long work starts."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath, examples, log
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.gmm.alignment.spelling import Speller
from lexicon.dictionary import Pronunciation
from lexicon.references import read_references

#: How many of each kind of problem are named.
_NAMED = 30


class Utterance(NamedTuple):
    """A readable recording, and the pronunciations of each of its words."""

    id: str
    path: Path
    words: list[Sequence[Pronunciation]]
    seconds: float
    sample_rate: int


def gather_utterances(
    audio: StrPath | Iterable[StrPath],
    references: StrPath | Mapping[str, str],
    speller: Speller,
    *,
    guess_pronunciations: bool,
    strict: bool,
) -> list[Utterance]:
    """The usable utterances. Problems are logged together, and are an error only if `strict`."""
    texts = references if isinstance(references, Mapping) else read_references(references)
    recordings = find_recordings(audio)
    ids = {recording.id for recording in recordings}
    words = {name: speller.words(text) for name, text in texts.items() if name in ids}
    unknown = speller.unknown(word for spoken in words.values() for word in spoken)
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
        Utterance(name, path.absolute(), speller.pronunciations(words[name]), *sizes[name])
        for name, path in recordings
        if name in sizes and not speller.unknown(words[name])
    ]
    if not utterances:
        raise InputError("no recording is readable and has a transcript that can be pronounced")
    return utterances


def warn_of(kind: str, names: Sequence[str]) -> None:
    """One line for all the problems of one kind, if there are any."""
    if names:
        log.warning("%s (%d): %s", kind, len(names), examples(names, _NAMED))


def _measure(recordings: list[Recording]) -> tuple[dict[str, tuple[float, int]], list[str]]:
    """The length and rate of the readable recordings, and what is wrong with the others."""
    import soundfile

    sizes, unreadable = {}, []
    for name, path in recordings:
        try:
            header = soundfile.info(path)
            sizes[name] = (header.duration, header.samplerate)
        except (RuntimeError, TypeError, ValueError):
            # Not one of soundfile's. It takes a whole reading to know more.
            try:
                sizes[name] = (sum(map(len, Audio(path).chunks(16000))) / 16000, 16000)
            except InputError as error:
                unreadable.append(str(error))
    return sizes, unreadable
