"""The simplest transcripts: `id text` lines, listings, prompts, Praat's tiers, and plain words."""

import re
from pathlib import Path

from lexicon.text_file import read_lines
from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.ids import is_audio_name, looks_like_id

_FESTVOX_LINE = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)')
_LISTED = re.compile(r"(\S+) +(\S+) +[\d.]+(?: +(.*))?")
_TIMIT_SAMPLES = re.compile(r"^0 \d{4,} (?=\D)")
#: In prose, a line may open with a speaker's name, a number or a time.
_LABEL = re.compile(r"(?:[^\W\d_][\w ]{0,20}:|\d+[.)]|\d+(?::\d\d)+(?:[.,]\d+)?)\s")
_PRAAT_VALUE = re.compile(r'"((?:[^"]|"")*)"')


def read_keyed(source: Source) -> list[Entry]:
    """Lines of `id text`, as Kaldi and LibriSpeech have them."""
    entries = []
    for number, line in source.lines:
        # An id can hold spaces only if a tab ends it.
        has_tab = line.count("\t") == 1 or source.raw_lines[number - 1] == f"{line}\t"
        name, *text = line.split("\t" if has_tab else None, 1)
        entries.append(Entry(number, name.strip(), tidy("".join(text))))
    return entries


def has_evident_ids(source: Source) -> bool:
    """Whether the lines start with what no sentence starts with, or with a field and a tab."""
    if len(source.lines) == 1 and re.match(r"\d+\W? ", source.sample[0]):
        return False
    if source.mostly(_LABEL.match):
        return False
    return source.mostly(lambda line: "\t" in line or looks_like_id(line.split()[0]))


def read_plain(source: Source) -> list[Entry]:
    """Only the words of one recording, in their lines and paragraphs."""
    text = "\n".join(tidy(line) for line in source.raw_lines if not line.startswith(";;"))
    return source.whole(_TIMIT_SAMPLES.sub("", text.strip()))


def read_festvox(source: Source) -> list[Entry] | None:
    """Lines of `( id "text" )`, as in CMU ARCTIC. None for a file of another form."""
    if not source.mostly(_FESTVOX_LINE.fullmatch):
        return None
    entries = []
    for number, line in source.lines:
        if not (match := _FESTVOX_LINE.fullmatch(line)):
            raise source.error('the line is not ( id "text" ), as the others are', number)
        entries.append(Entry(number, match[1], tidy(match[2].replace('\\"', '"'))))
    return entries


def read_listing(source: Source) -> list[Entry] | None:
    """Lines of `id file duration text`, as wav2letter and flashlight have them."""
    rows = [(number, _LISTED.fullmatch(line)) for number, line in source.lines]
    entries = [
        Entry(number, row[1], tidy(row[3] or ""), row[2])
        for number, row in rows
        if row and is_audio_name(row[2])
    ]
    return entries if 0 < len(entries) == len(rows) else None


def read_textgrid(source: Source) -> list[Entry] | None:
    """The labels of a Praat TextGrid's tier of words, or of its only tier of intervals."""
    if '"ooTextFile' not in "".join(source.sample[:1]):
        return None
    tiers: list[list[str]] = []
    for value in _PRAAT_VALUE.findall("\n".join(source.raw_lines)):
        if value in ("IntervalTier", "TextTier"):
            tiers.append([value])
        elif tiers:
            tiers[-1].append(value.replace('""', '"'))
    tiers = [tier[1:] for tier in tiers if tier[0] == "IntervalTier" and len(tier) > 1]
    chosen = [tier for tier in tiers if tier[0].lower() in ("word", "words")] or tiers
    if len(chosen) != 1:
        raise source.error("a TextGrid needs just one tier of intervals, or one named words")
    labels = (label for label in chosen[0][1:] if label not in ("sil", "sp", "<eps>"))
    return source.whole(tidy(" ".join(labels)))


def locate_in_kaldi_folder(entries: list[Entry], text: Path, encoding: str | None) -> list[Entry]:
    """Add the files and times that `wav.scp` and `segments`, beside `text`, give the ids."""

    def table(name: str) -> dict[str, list[str]]:
        path = text.with_name(name)
        lines = read_lines(path, encoding=encoding) if path.is_file() else ()
        return {key: fields for key, *fields in (line.split() for _, line in lines)}

    # A line of wav.scp is a file, or a command that has the file among its arguments.
    files = {
        key: [*filter(is_audio_name, fields), key][0] for key, fields in table("wav.scp").items()
    }
    segments, located = table("segments"), []
    for entry in entries:
        match segments.get(entry.id):
            case [recording, start, end] if re.fullmatch(r"(\d+(\.\d*)? ){2}", f"{start} {end} "):
                audio, times = files.get(recording, recording), (float(start), float(end))
                located.append(entry._replace(audio=audio, times=times))
            case _:
                located.append(entry._replace(audio=files.get(entry.id, "")))
    return located
