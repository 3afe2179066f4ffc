"""The writer of each built-in format: a function from a transcript to whole lines."""

import json
import math
import re
from typing import Any

from decoder.output.subtitles import VTT_HEADER, make_cues, srt_cues, vtt_cues
from decoder.transcript import Transcript


def write_text(transcript: Transcript) -> str:
    label = [_label(transcript)] if transcript.id else []
    if not transcript.nbest:
        separator = "\t" if " " in transcript.id else " "
        return separator.join([*label, transcript.text]).rstrip(" ") + "\n"
    return "".join(
        "\t".join([*label, str(rank), f"{other.score:.3f}", other.text]) + "\n"
        for rank, other in enumerate(transcript.nbest, 1)
    )


def write_trn(transcript: Transcript) -> str:
    label = _label(transcript)
    ranked = [(f"{label}-{rank}", other) for rank, other in enumerate(transcript.nbest, 1)]
    return "".join(
        f"{other.text} ({name})\n".lstrip() for name, other in ranked or [(label, transcript)]
    )


def write_json(transcript: Transcript) -> str:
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


def write_ctm(transcript: Transcript) -> str:
    label = _label(transcript).replace(" ", "_")
    return "".join(
        f"{label} 1 {word.start:.2f} {word.end - word.start:.2f} {word.word}"
        + ("\n" if word.confidence is None else f" {word.confidence:.4f}\n")
        for word in transcript.words
    )


def write_srt(transcript: Transcript) -> str:
    return srt_cues(make_cues(transcript.words))


def write_vtt(transcript: Transcript) -> str:
    return VTT_HEADER + vtt_cues(make_cues(transcript.words))


def _label(transcript: Transcript) -> str:
    """The id, with no tab or line break in it."""
    return re.sub(r"[^\S ]", "_", transcript.id) or "audio"
