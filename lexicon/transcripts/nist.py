"""NIST's formats, as SCTK defines them: trn, CTM and STM."""

import math
import re
from collections.abc import Iterator

from _lextree.errors import InputError
from lexicon.transcripts.alternatives import plain_reading
from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.texts import Kind, MarkedText, Span, TimedText

# PocketSphinx puts its score after the id.
_TRN_LINE = re.compile(r"(.*\s|.*[>.?!}]|)\(((?:[^()]|\([^()]*\))+?)(?: -\d+| 0)?\)")
_TIME = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
# A confidence, a type and a speaker may follow the word.
_CTM_LINE = re.compile(
    rf"(\S+)\s+(\S+)\s+(?:({_TIME})\s+({_TIME})|\*\s+\*)\s+(\S+)"
    rf"(?:\s+(?:{_TIME}%?|(?i:<?na>?|nan|-?inf|none|null))(?:\s+\S+){{0,2}})?"
)
_STM_LINE = re.compile(
    rf"(\S+)\s+(\S+)\s+(\S+)\s+({_TIME})\s+({_TIME})(?:\s+<[^<>]*>(?!\S))?(?:\s+(.*))?"
)
_FRACTION = re.compile(r"[.,]\d")
_ALTERNATION_TAGS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}


def read_trn(source: Source) -> list[Entry] | None:
    """Lines of `the words (id)`. None for a file of another form."""
    if not source.mostly(_match_trn):
        return None
    if has_only_asides(source) and not all(map(_match_trn, source.sample)):
        return None
    entries = []
    for number, line in source.lines:
        if not (match := _match_trn(line)):
            raise source.error("the line does not end in (id), as the others do", number)
        marked = tidy(match[1])
        plain = _plain(marked, source, number)
        text = MarkedText(plain, marked) if "(" in marked or "{" in marked else plain
        entries.append(Entry(number, match[2].strip(), text))
    return entries


def has_only_asides(source: Source) -> bool:
    """Whether lines end in brackets, and these hold words, as in `(laughs)`, rather than ids."""
    ends = [match[2] for match in map(_match_trn, source.sample) if match]
    are_words = all(len(end) > 1 and end.replace(" ", "").isalpha() for end in ends)
    return bool(ends) and are_words and source.suffix not in (".trn", ".transcription")


def read_stm(source: Source) -> list[Entry] | None:
    """Lines of `id channel speaker start end [<labels>] the words`."""
    if source.suffix == ".ctm" or not (source.suffix == ".stm" or source.mostly(_is_stm)):
        return None
    timed = []
    for number, line in source.lines:
        if not (match := _STM_LINE.fullmatch(line)):
            raise source.error("not an STM line: id channel speaker start end words", number)
        start, end = (_seconds(time, source, number) for time in match.group(4, 5))
        if end < start:
            raise source.error("the segment ends before it starts", number)
        timed.append((number, match[1], Span(start, end, tidy(match[6] or ""), match[2])))
    return _by_recording(timed, "segments", source)


def read_ctm(source: Source) -> list[Entry] | None:
    """Lines of `id channel start duration word [confidence]`."""
    if not (source.suffix == ".ctm" or source.mostly(_is_ctm)):
        return None
    return _by_recording(list(_ctm_words(source)), "words", source)


def _match_trn(line: str) -> re.Match[str] | None:
    return _TRN_LINE.fullmatch(line) if line.endswith(")") else None


def _is_stm(line: str) -> bool:
    match = _STM_LINE.fullmatch(line)
    if not match or re.fullmatch(r"\d*[.,]\d+", match[3]):  # a CTM line whose word is a number
        return False
    return bool(_FRACTION.search(match[4] + match[5])) or _is_channel_and_word(match[2], match[3])


def _is_ctm(line: str) -> bool:
    match = _CTM_LINE.fullmatch(line)
    if not match or not match[3]:
        return bool(match)
    return bool(_FRACTION.search(match[3] + match[4])) or _is_channel_and_word(match[2], match[5])


def _is_channel_and_word(channel: str, word: str) -> bool:
    """With times in whole seconds, what tells the line from a dictated string of digits."""
    return channel in ("A", "B", "1", "2") and len(word) > 1 and not word.isdigit()


def _ctm_words(source: Source) -> Iterator[tuple[int, str, Span]]:
    """A group of alternatives is one span, which has the times of its latest word."""
    tokens: list[str] = []
    spans: list[Span] = []
    depth = number = 0
    for number, line in source.lines:
        match = _CTM_LINE.fullmatch(line)
        tag = match and _ALTERNATION_TAGS.get(match[5].upper())
        if not match or not (tag or match[3]):
            raise source.error("not a CTM line: id channel start duration word", number)
        if tag in ("/", "}") and not depth:
            raise source.error(f"{match[5]} has no <ALT_BEGIN>", number)
        depth += (tag == "{") - (tag == "}")
        tokens.append(tag or match[5])
        if not tag:
            start, duration = (_seconds(time, source, number) for time in match.group(3, 4))
            spans.append(Span(start, start + duration, "", match[2]))
        if not depth:
            if spans:
                latest = max(spans, key=lambda span: span.start + span.end)
                yield number, match[1], latest._replace(text=tidy(" ".join(tokens)))
            tokens, spans = [], []
    if depth:
        raise source.error("an <ALT_BEGIN> has no <ALT_END>", number)


def _by_recording(timed: list[tuple[int, str, Span]], kind: Kind, source: Source) -> list[Entry]:
    recordings: dict[str, list[tuple[int, Span]]] = {}
    for number, name, span in timed:
        recordings.setdefault(name, []).append((number, span))
    entries = []
    for name, spans in recordings.items():
        first_line = spans[0][0]
        spans.sort(key=lambda numbered: numbered[1].start)
        said = (_plain(span.text, source, line) for line, span in spans if not span.is_ignored)
        text = TimedText(" ".join(filter(None, said)), kind, (span for _, span in spans))
        entries.append(Entry(first_line, name, text))
    return entries


def _plain(marked: str, source: Source, line: int) -> str:
    if "{" not in marked:
        return marked
    try:
        return plain_reading(marked)
    except InputError as error:
        raise source.error(error.cause, line) from None


def _seconds(written: str, source: Source, line: int) -> float:
    seconds = float(written.replace(",", "."))
    if not math.isfinite(seconds) or abs(seconds) > 1e12:
        raise source.error(f"{written[:40]} is not a time in seconds", line)
    return seconds
