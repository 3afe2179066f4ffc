"""Transcripts as text, in each format that the commands write."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from _lextree.errors import InputError
from decoder.output.subtitles import VTT_HEADER, make_cues, srt_cues, vtt_cues
from decoder.transcript import Transcript

#: The formats that show confidences, that show N-best lists, and that hold only one recording.
CONFIDENCE_FORMATS = ("json", "ctm")
NBEST_FORMATS = ("text", "trn", "json")
SUBTITLE_FORMATS = ("srt", "vtt")
#: These give each command of a recording a line. In trn, an id has just one.
_LINE_FORMATS = ("text", "json")


def format_transcript(transcript: Transcript, format: str = "text") -> str:
    """The transcript as whole lines, each with its line end, in one of `FORMATS`."""
    check_format(format)
    if len(transcript.commands) > 1 and format in _LINE_FORMATS:
        return "".join(_WRITERS[format](replace(c, id=transcript.id)) for c in transcript.commands)
    return _WRITERS[format](transcript)


def check_format(format: str, nbest: int = 0) -> None:
    """Refuse a format that does not exist, or that cannot show an N-best list that is wanted."""
    if format not in _WRITERS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {format!r}")
    if nbest and format not in NBEST_FORMATS:
        raise InputError(f"{format} cannot hold an N-best list: use {', '.join(NBEST_FORMATS)}")


def encode(text: str) -> bytes:
    """Results are UTF-8. An id from a file name that is not is spelled out with escapes."""
    return text.encode(errors="backslashreplace")


class LiveFormatter:
    """Formats the utterances of the live stream `name`, so that together they are one file."""

    def __init__(self, format: str, name: str) -> None:
        check_format(format)
        self.header = VTT_HEADER if format == "vtt" else ""
        self._format, self._name = format, name
        self._utterances = self._cues = 0
        self._shown_until = 0.0

    def format(self, utterance: Transcript) -> str:
        """The lines of the next utterance."""
        self._utterances += 1
        if self._format in SUBTITLE_FORMATS:
            return self._subtitles(utterance)
        labels = {"text": "", "ctm": self._name}
        label = labels.get(self._format, f"{self._name}-{self._utterances}")
        return format_transcript(replace(utterance, id=label), self._format)

    def _subtitles(self, utterance: Transcript) -> str:
        cues = make_cues(utterance.words, self._shown_until)
        first = self._cues + 1
        self._cues += len(cues)
        self._shown_until = cues[-1].end if cues else self._shown_until
        return srt_cues(cues, first) if self._format == "srt" else vtt_cues(cues)


def _text(transcript: Transcript) -> str:
    label = [_label(transcript)] if transcript.id else []
    if not transcript.nbest:
        separator = "\t" if " " in transcript.id else " "
        return separator.join([*label, transcript.text]).rstrip(" ") + "\n"
    return "".join(
        "\t".join([*label, str(rank), f"{other.score:.3f}", other.text]) + "\n"
        for rank, other in enumerate(transcript.nbest, 1)
    )


def _trn(transcript: Transcript) -> str:
    label = _label(transcript)
    ranked = [(f"{label}-{rank}", other) for rank, other in enumerate(transcript.nbest, 1)]
    return "".join(
        f"{other.text} ({name})\n".lstrip() for name, other in ranked or [(label, transcript)]
    )


def _json(transcript: Transcript) -> str:
    fields = {"id": transcript.id, **_json_fields(transcript)}
    if transcript.tags is not None:
        fields |= {"tags": dict(transcript.tags), "rejected": transcript.rejected}
    if transcript.nbest:
        fields["nbest"] = [_json_fields(other) for other in transcript.nbest]
    return json.dumps(fields, ensure_ascii=False) + "\n"


def _json_fields(transcript: Transcript) -> dict[str, Any]:
    words = [
        {
            "word": word.word,
            "start": _json_number(word.start),
            "end": _json_number(word.end),
            "confidence": _json_number(word.confidence),
        }
        for word in transcript.words
    ]
    return {"text": transcript.text, "score": _json_number(transcript.score), "words": words}


def _json_number(number: float | None) -> float | None:
    return round(float(number), 4) if number is not None and math.isfinite(number) else None


def _ctm(transcript: Transcript) -> str:
    label = _label(transcript).replace(" ", "_")
    return "".join(
        f"{label} 1 {word.start:.2f} {word.end - word.start:.2f} {word.word}"
        + ("\n" if word.confidence is None else f" {word.confidence:.4f}\n")
        for word in transcript.words
    )


def _srt(transcript: Transcript) -> str:
    return srt_cues(make_cues(transcript.words))


def _vtt(transcript: Transcript) -> str:
    return VTT_HEADER + vtt_cues(make_cues(transcript.words))


def _label(transcript: Transcript) -> str:
    """The id, with no tab or line break in it."""
    return re.sub(r"[^\S ]", "_", transcript.id) or "audio"


_WRITERS: dict[str, Callable[[Transcript], str]] = {
    "text": _text,
    "trn": _trn,
    "json": _json,
    "ctm": _ctm,
    "srt": _srt,
    "vtt": _vtt,
}
FORMATS = tuple(_WRITERS)
