"""Transcripts as text, in each format that the commands write."""

import pkgutil
from collections.abc import Callable
from dataclasses import replace

from _lextree.errors import InputError
from decoder.output.subtitles import VTT_HEADER, make_cues, srt_cues, vtt_cues
from decoder.transcript import Transcript

Writer = Callable[[Transcript], str]
#: A writer is named as "module:function", so that a new format is one line here.
_WRITERS: dict[str, Writer | str] = {
    "text": "decoder.output.writers:write_text",
    "trn": "decoder.output.writers:write_trn",
    "json": "decoder.output.writers:write_json",
    "ctm": "decoder.output.writers:write_ctm",
    "srt": "decoder.output.writers:write_srt",
    "vtt": "decoder.output.writers:write_vtt",
}
FORMATS = _WRITERS.keys()
#: The formats that show confidences, that show N-best lists, and that hold only one recording.
CONFIDENCE_FORMATS = ("json", "ctm")
NBEST_FORMATS = ("text", "trn", "json")
SUBTITLE_FORMATS = ("srt", "vtt")
#: These give each command of a recording a line. In trn, an id has just one.
_LINE_FORMATS = ("text", "json")


def format_transcript(transcript: Transcript, format: str = "text") -> str:
    """The transcript as whole lines, each with its line end, in one of `FORMATS`."""
    check_format(format)
    writer = _WRITERS[format]
    write = pkgutil.resolve_name(writer) if isinstance(writer, str) else writer
    if len(transcript.commands) > 1 and format in _LINE_FORMATS:
        return "".join(write(replace(each, id=transcript.id)) for each in transcript.commands)
    return write(transcript)


def register_format(name: str, writer: Writer) -> None:
    """Add a format for `format_transcript` and `Batch`. Its name is also its files' suffix."""
    if name in _WRITERS or not name.isalnum():
        raise InputError(f"a new format needs a new name of letters and digits, not {name!r}")
    _WRITERS[name] = writer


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
