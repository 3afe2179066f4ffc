"""Cutting a long recording into utterances whose text can be trusted, for training."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath
from _lextree.files import atomic_write
from acoustic.audio import Audio
from decoder.alignment.results import Alignment, Span, WrittenWord

#: Cuts fall only in pauses this long, and an utterance has none longer than the second.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 1.5
_MARGIN_SECONDS = 0.2
#: Phrases are joined up to the usual length, and one that is over the limit by itself is left out.
_LEAST_SECONDS, _USUAL_SECONDS, _MOST_SECONDS = 1.0, 15.0, 30.0
#: Of the worst word of a phrase, and of its words on average.
_LEAST_CONFIDENCE, _LEAST_MEAN_CONFIDENCE = 0.1, 0.75


class Utterance(NamedTuple):
    """A part of the recording, in seconds, and the words that are spoken in it."""

    start: float
    end: float
    text: str


class _Event(NamedTuple):
    """A spoken word, or with none, something that did not match."""

    start: float
    end: float
    word: WrittenWord | None = None


def cut_corpus(
    alignment: Alignment, audio: Audio | StrPath, folder: StrPath, *, sample_rate: int = 16000
) -> list[Utterance]:
    """Write the well-matched utterances in LibriSpeech's layout, which `lextree am train` reads.

    They go in a folder under `folder` that has the recording's id for its name: `ID-00001.flac`
    and so on, their texts in `ID.trans.txt`, and their times in Kaldi's `segments`.
    """
    audio = audio if isinstance(audio, Audio) else Audio(audio)
    name = re.sub(r"[\s/\\]|^\.", "_", alignment.id or Path(audio.name or "audio").stem)
    utterances = list(_utterances(alignment))
    ids = [f"{name}-{number:05}" for number in range(1, len(utterances) + 1)]
    home = Path(folder) / name
    home.mkdir(parents=True, exist_ok=True)
    for id, samples in zip(ids, _clips(audio, utterances, sample_rate), strict=True):
        _write(home / f"{id}.flac", _flac(samples, sample_rate))
    rows = list(zip(ids, utterances, strict=True))
    _remove_stale(home, ids)
    _write(home / f"{name}.trans.txt", _lines(f"{id} {each.text}" for id, each in rows))
    times = (f"{id} {name} {each.start:.2f} {each.end:.2f}" for id, each in rows)
    _write(home / "segments", _lines(times))
    return utterances


def _utterances(alignment: Alignment) -> Iterator[Utterance]:
    phrases = _phrases(alignment)
    joined: list[Utterance] = []
    is_open = False
    for index, phrase in enumerate(phrases):
        if not _is_sound(phrase):
            is_open = False
            continue
        start, end = _with_margins(phrases, index, alignment.duration)
        text = " ".join(event.word.label for event in phrase if event.word)
        if (
            is_open
            and start - joined[-1].end < _LONGEST_PAUSE
            and end - joined[-1].start <= _USUAL_SECONDS
        ):
            start, _, before = joined.pop()
            text = f"{before} {text}"
        joined.append(Utterance(start, end, text))
        is_open = True
    return (each for each in joined if _LEAST_SECONDS <= each.end - each.start <= _MOST_SECONDS)


def _phrases(alignment: Alignment) -> list[list[_Event]]:
    """The events between each pause and the next. An unspoken word spoils no phrase but its own."""
    events = [_Event(*span) for span in alignment.untranscribed]
    last_end, is_broken = 0.0, False
    for word in alignment.written:
        if word.spoken:
            start, end = word.spoken[0].start, word.spoken[-1].end
            if is_broken and last_end:
                middle = (last_end + start) / 2
                events.append(_Event(middle, middle))
            events.append(_Event(start, end, word))
            last_end, is_broken = end, False
        elif word.label:
            is_broken = True
    phrases: list[list[_Event]] = []
    for event in sorted(events, key=lambda event: event[:2]):
        if not phrases or event.start - phrases[-1][-1].end >= _SHORTEST_PAUSE:
            phrases.append([])
        phrases[-1].append(event)
    return phrases


def _is_sound(phrase: list[_Event]) -> bool:
    trust = [event.word.confidence if event.word else 0.0 for event in phrase]
    return min(trust) >= _LEAST_CONFIDENCE and sum(trust) >= _LEAST_MEAN_CONFIDENCE * len(trust)


def _with_margins(phrases: list[list[_Event]], index: int, duration: float) -> Span:
    start, end = phrases[index][0].start, phrases[index][-1].end
    earliest = (phrases[index - 1][-1].end + start) / 2 if index else 0.0
    latest = (end + phrases[index + 1][0].start) / 2 if index + 1 < len(phrases) else duration
    return max(start - _MARGIN_SECONDS, earliest), min(end + _MARGIN_SECONDS, latest)


def _clips(audio: Audio, utterances: list[Utterance], rate: int) -> Iterator[np.ndarray]:
    """Reads the recording once more, holding one utterance at a time."""
    chunks, held, position = audio.chunks(rate), np.zeros(0, np.float32), 0
    for utterance in utterances:
        first, end = int(utterance.start * rate), int(utterance.end * rate) - 1
        while position + len(held) < end:
            if (chunk := next(chunks, None)) is None:
                raise InputError("to be cut up, it must be read a second time, whole", audio.name)
            passed = min(max(first - position, 0), len(held))
            held, position = np.concatenate([held[passed:], chunk]), position + passed
        yield held[first - position : end - position]


def _flac(samples: np.ndarray, rate: int) -> bytes:
    import soundfile

    soundfile.write(file := io.BytesIO(), samples.clip(-1, 1), rate, "PCM_16", format="FLAC")
    return file.getvalue()


def _remove_stale(home: Path, ids: list[str]) -> None:
    """An earlier run may have listed more utterances."""
    if (listing := home / "segments").is_file():
        listed = {line.split(" ")[0] for line in listing.read_text("utf-8", "replace").splitlines()}
        for clip in home.glob("*.flac"):
            if clip.stem in listed and clip.stem not in ids:
                clip.unlink()


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")


def _write(path: Path, content: bytes) -> None:
    with atomic_write(path) as stream:
        stream.write(content)
