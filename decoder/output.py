"""Transcripts as text, in each format that the commands write."""

import json
import math
import re
from collections.abc import Callable
from typing import Any

from decoder.subtitles import VTT_HEADER, make_cues, srt_cues, vtt_cues
from decoder.transcript import Transcript
from lexicon.errors import InputError

#: The formats that show confidences, that show N-best lists, and that hold only one recording.
CONFIDENCE_FORMATS = ("json", "ctm")
NBEST_FORMATS = ("text", "trn", "json")
SUBTITLE_FORMATS = ("srt", "vtt")


def format_transcript(transcript: Transcript, format: str = "text") -> str:
    """The transcript as whole lines, each with its line end, in one of `FORMATS`."""
    if format not in _WRITERS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {format!r}")
    return _WRITERS[format](transcript)


def _text(transcript: Transcript) -> str:
    label = [_as_field(transcript.id)] if transcript.id else []
    if not transcript.nbest:
        return " ".join([*label, transcript.text]).rstrip() + "\n"
    return "".join(
        "\t".join([*label, str(rank), f"{other.score:.3f}", other.text]) + "\n"
        for rank, other in enumerate(transcript.nbest, 1)
    )


def _trn(transcript: Transcript) -> str:
    label = _as_field(transcript.id)
    ranked = [(f"{label}-{rank}", other) for rank, other in enumerate(transcript.nbest, 1)]
    return "".join(
        f"{other.text} ({name})\n".lstrip() for name, other in ranked or [(label, transcript)]
    )


def _json(transcript: Transcript) -> str:
    fields = {"id": transcript.id, **_json_fields(transcript)}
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
    label = _as_field(transcript.id)
    return "".join(
        f"{label} 1 {word.start:.2f} {word.end - word.start:.2f} {word.word}"
        + ("\n" if word.confidence is None else f" {word.confidence:.4f}\n")
        for word in transcript.words
    )


def _srt(transcript: Transcript) -> str:
    return srt_cues(make_cues(transcript.words))


def _vtt(transcript: Transcript) -> str:
    return VTT_HEADER + vtt_cues(make_cues(transcript.words))


def _as_field(name: str) -> str:
    """An id as one field of a line: spaces would split it, and brackets end it in trn."""
    return re.sub(r"[\s()]", "_", name) or "audio"


_WRITERS: dict[str, Callable[[Transcript], str]] = {
    "text": _text,
    "trn": _trn,
    "json": _json,
    "ctm": _ctm,
    "srt": _srt,
    "vtt": _vtt,
}
FORMATS = tuple(_WRITERS)
