"""Subtitles as the transcript of one recording."""

import re
import warnings
from collections.abc import Iterator

from lexicon.transcripts.entries import Entry, Source, unescaped
from lexicon.transcripts.texts import Span, TimedText

_CLOCK = r"(?:(\d{1,4}):)?(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,9}))?"
# SubRip and WebVTT have an arrow between the times, and YouTube's SBV a comma.
_TIMING = re.compile(rf"{_CLOCK}(?:\s*-{{1,2}}\s?>\s*|,(?=\d+:)){_CLOCK}(?:\s.*)?")
_OTHER_FORMATS = {"[script info]": "ass", "www.w3.org/ns/ttml": "ttml", "<sami>": "sami"}
_RUBY = re.compile(r"<rt>.*?(?:</rt>|(?=</ruby>))")
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>|<[\d:.]+>|\{\\[^{}]*\}")
#: Written for the reader, and not spoken: sounds, and who speaks.
_SOUND = re.compile(r"\[[^\[\]]*\]|^[-\s]*\([^()]*\)|\([^()a-z]*[A-Z]{3}[^()a-z]*\)|[♪♫]", re.M)
_SPEAKER = re.compile(r"^[-–—>\s]*(?:[A-Z][A-Z.' ]{0,20}[A-Z](?: ?#?\d)?:(?!\S))?", re.M)


def read_subtitles(source: Source) -> list[Entry] | None:
    """SubRip, WebVTT, SBV, SubStation Alpha, TTML or SAMI. None for a file of another form."""
    head = source.sample[:20]
    if any(map(_TIMING.fullmatch, head)) or source.suffix in (".srt", ".vtt") or _is_webvtt(source):
        cues = list(_cues(source))
        if not cues and head and not _is_webvtt(source):
            raise source.error("no line has a cue's times, as in 00:00:01,000 --> 00:00:02,500")
    elif format := _other_format(head):
        cues = _library_cues(source, format)
    else:
        return None
    if any(re.search(r"<[\d:.]+><c>", line) for line in source.sample):
        cues = list(_unrolled(cues))
    in_order = sorted(cues, key=lambda cue: cue.start)
    spoken = " ".join(speech_in(cue.text) for cue in in_order)
    text = TimedText(" ".join(spoken.split()), "cues", cues)
    text.source = "".join(f"{line}\n" for line in source.raw_lines)
    return source.whole(text)


def speech_in(cue: str) -> str:
    """A cue's text, without the names of speakers and the descriptions of sounds."""
    return _SPEAKER.sub("", _SOUND.sub(" ", cue))


def _is_webvtt(source: Source) -> bool:
    return bool(source.lines) and source.lines[0][1].startswith("WEBVTT")


def _other_format(head: list[str]) -> str | None:
    opening = " ".join(head).lower()
    if not opening.startswith(("<", "[")):
        return None
    return next((format for sign, format in _OTHER_FORMATS.items() if sign in opening), None)


def _cues(source: Source) -> Iterator[Span]:
    # pysubs2 would take WebVTT's comments and cue names for the words of the cue before them.
    lines = source.raw_lines
    timings = {}
    for index, line in enumerate(lines):
        if timing := _TIMING.fullmatch(line.strip()):
            timings[index] = timing.groups()
        elif "-->" in line and re.search(r"\d:\d", line):
            raise source.error("the times of this cue cannot be read", index + 1)
    for index, following in zip(timings, [*timings, None][1:], strict=True):
        body = "\n".join(line.strip() for line in lines[index + 1 : following])
        if _is_webvtt(source):
            body = re.split(r"\n\n+(?:NOTE|STYLE|REGION)\b", body)[0]
            body = re.sub(r"(?:^|\n)\n[^\n]+\Z", "", body) if following else body
        if following:
            body = re.sub(r"(?:^|\n)\d+\Z|(?:^|\n)\n+\d+\n\Z", "", body)
        start, end = _seconds(*timings[index][:4]), _seconds(*timings[index][4:])
        yield Span(start, end, _as_read(body), line=index + 1)


def _library_cues(source: Source, format: str) -> list[Span]:
    import pysubs2

    try:
        with warnings.catch_warnings(action="ignore"):
            events = pysubs2.SSAFile.from_string("\n".join(source.raw_lines), format)
    except Exception as error:  # whatever its parsers trip over
        raise source.error(f"damaged {format.upper()} subtitles ({error})") from None
    shown = (event for event in events if event.is_text)
    return [Span(cue.start / 1000, cue.end / 1000, _as_read(cue.plaintext)) for cue in shown]


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return 3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")


def _as_read(markup: str) -> str:
    text = _TAG.sub("", _RUBY.sub("", re.sub(r"<br ?/?>|\\N", "\n", markup)))
    text = unescaped(text)
    return "\n".join(" ".join(words) for words in map(str.split, text.split("\n")) if words)


def _unrolled(cues: list[Span]) -> Iterator[Span]:
    """YouTube's own captions roll up: each cue starts with the last line of the one before."""
    shown = ""
    for cue in cues:
        lines = cue.text.split("\n")
        yield cue._replace(text="\n".join(lines[1:] if lines[0] == shown else lines))
        shown = lines[-1]
