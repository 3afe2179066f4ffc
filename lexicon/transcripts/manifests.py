"""Transcripts in JSON: our own results, and the manifests of NeMo, Lhotse and SpeechBrain."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from lexicon.text_file import clean
from lexicon.transcripts.columns import Columns, find_columns
from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.parts import with_times
from lexicon.transcripts.texts import TimedText

_OPENING = re.compile(r'(?:\[\s*)?\{\s*"')
_COMMENTS = (";;", "//", "#")
_BETWEEN = re.compile(r"[\s,]*")
_REFUSAL = 'not a JSON object with "text", and "id" or "audio_filepath"'


def read_manifest(source: Source, results: bool) -> list[Entry] | None:
    """JSON objects, one after another or in a list. None for a file of another form."""
    opening = [line for line in source.sample if not line.startswith(_COMMENTS)][:3]
    if not (_OPENING.match(" ".join(opening)) or source.mostly(_OPENING.match)):
        return None
    records = [(line, each) for line, value in _values(source) for each in _records(value)]
    entries = [_entry(record, line, source, results) for line, record in records]
    if _are_of_one_recording(entries, [record for _, record in records]):
        texts = [entry.text for entry in entries]
        return source.whole(tidy(" ".join(texts)) if texts[1:] else texts[0])
    for entry in entries:
        if not (entry.id or entry.audio):
            raise source.error(_REFUSAL, entry.line)
    return with_times(entries, [record for _, record in records], source)


def _are_of_one_recording(entries: list[Entry], records: list[Any]) -> bool:
    """Whether no recording is named: the file has one text, or segments that are only numbered."""
    if not entries or any(entry.audio for entry in entries):
        return False
    if len(entries) == 1 and not entries[0].id:
        return True
    are_numbered = all(entry.id in ("", str(at)) for at, entry in enumerate(entries))
    return are_numbered and all("start" in record for record in records)


def _values(source: Source) -> Iterator[tuple[int, Any]]:
    text = "\n".join(
        "" if line.lstrip().startswith(_COMMENTS) else line for line in source.raw_lines
    )
    decoder, start, end, line = json.JSONDecoder(strict=False), 0, 0, 1
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise source.error(
                f"not a JSON object: {error.msg}, at column {error.colno}", error.lineno
            ) from None
        except (ValueError, RecursionError):
            raise source.error(_REFUSAL, line) from None
        yield line, value


def _records(value: Any) -> list[Any]:
    """The records in a value, which may be one, a list, or a mapping from ids."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    if _columns(tuple(value), False) != (None, None, None):
        return [value]
    if isinstance(value.get("segments"), list):  # WhisperX lists its words too
        return value["segments"]
    if len(lists := [each for each in value.values() if isinstance(each, list)]) == 1:
        return lists[0]
    return [
        {"id": name, **(each if isinstance(each, dict) else {"text": each})}
        for name, each in value.items()
    ]


@lru_cache(maxsize=64)
def _columns(names: tuple[str, ...], results: bool) -> Columns:
    return find_columns(names, results=results)


def _entry(record: Any, line: int, source: Source, results: bool) -> Entry:
    if not isinstance(record, dict):
        raise source.error(_REFUSAL, line)
    values = list(record.values())
    text, audio, name = (
        None if place is None else values[place] for place in _columns(tuple(record), results)
    )
    if text is None and isinstance(parts := record.get("supervisions"), list):  # a cut of Lhotse
        text = " ".join(_entry(part, line, source, results).text for part in parts)
    if not isinstance(text, str):
        raise source.error(_REFUSAL, line)
    if isinstance(audio, dict):  # as Hugging Face's datasets export it
        audio = audio.get("path")
    name, audio = "" if name is None else str(name), audio if isinstance(audio, str) else ""
    return Entry(line, clean(name), _timed(tidy(clean(text)), record), clean(audio))


def _timed(text: str, record: dict[str, Any]) -> str:
    """`text` with the times of its words, if the record has them all."""
    try:
        words = [(word["start"], word["end"], word["word"].strip()) for word in record["words"]]
    except (KeyError, TypeError, AttributeError):
        return text
    timed = TimedText.of_words(words)
    return timed if timed == text and all(_are_times(*word[:2]) for word in words) else text


def _are_times(*values: Any) -> bool:
    return all(isinstance(value, int | float) and 0 <= value < 1e12 for value in values)
