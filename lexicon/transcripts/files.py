"""Reading a file of transcripts in whatever form it has, or the files under a folder."""

import re
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath
from lexicon.transcripts import htk, lines, nist, tables
from lexicon.transcripts.entries import Entry, Source
from lexicon.transcripts.ids import stem
from lexicon.transcripts.manifests import read_manifest
from lexicon.transcripts.subtitles import read_subtitles
from lexicon.transcripts.texts import Span, TimedText

#: A folder is read through the first of these patterns that matches a file in it.
_FOLDER_PATTERNS = """
    *.trans.txt *.trans.tsv *.transcription *.trn text transcripts.txt txt.done.data
    *.txt *.lab metadata.csv metadata.jsonl *.json *.jsonl *.stm *.ctm *.srt *.vtt *.textgrid
    *.tsv *.csv *.mlf *.wrd
""".split()  # noqa: SIM905
_PAPERWORK = re.compile(r"\.|(?:readme|licen[cs]e|copying|citation)(?:\.|$)", re.IGNORECASE)


class Transcripts(NamedTuple):
    """The entries of a file or folder."""

    entries: list[Entry]
    #: The file, if it may be plain words with no ids.
    doubtful: Source | None = None
    #: The same, if it may be prose whose lines happen to end in brackets.
    asides: Source | None = None


def read_transcripts(
    path: StrPath, encoding: str | None, *, ids: bool | None = None, results: bool = False
) -> Transcripts:
    """`ids` says whether lines of plain text start with one. `results` are a recogniser's."""
    if path != "-" and Path(path).is_dir():
        return Transcripts(list(_read_folder(Path(path), encoding, ids, results)))
    source = Source(path, encoding)
    if (entries := _read_marked(source, results)) is not None:
        if not nist.has_only_asides(source) or entries != nist.read_trn(source):
            return Transcripts(entries)
        if ids is not False:
            return Transcripts(entries, asides=source)
    if ids is False:
        return Transcripts(lines.read_plain(source), source)
    is_sure = ids or lines.has_evident_ids(source)
    return Transcripts(_read_keyed(source, encoding), None if is_sure else source)


def by_id(entries: list[Entry], path: StrPath) -> dict[str, Entry]:
    """Give each entry its final id, and join those that are parts of one recording.

    One that only names a file goes by its stem, unless another file has the same.
    """
    files = {entry.audio for entry in entries if not entry.id}
    stems = Counter(map(stem, files))
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        name = entry.id or (stem(entry.audio) if stems[stem(entry.audio)] == 1 else entry.audio)
        groups.setdefault(name, []).append(entry._replace(id=name))
    return {name: _joined(group, path) for name, group in groups.items()}


def _joined(group: list[Entry], path: StrPath) -> Entry:
    first = group[0]
    spans = sorted(Span(*entry.times, entry.text) for entry in group if entry.times)
    if len(group) > 1 and len({span[:2] for span in spans}) < len(group):
        raise InputError(f"the id {first.id[:80]} is given twice", path, group[1].line)
    if len(group) == 1 and not (spans and first.id in (stem(first.audio), first.audio)):
        return first
    text = " ".join(span.text for span in spans if span.text)
    return first._replace(text=TimedText(text, "segments", spans), times=None)


def _read_marked(source: Source, results: bool) -> list[Entry] | None:
    """The entries of a file that shows its form. Each reader gives None for another's file."""
    readers = (
        lambda: read_manifest(source, results),
        lambda: read_subtitles(source),
        lambda: lines.read_textgrid(source),
        lambda: htk.read_master_labels(source),
        lambda: htk.read_labels(source),
        lambda: tables.read_table(source, results),
        lambda: nist.read_stm(source),
        lambda: nist.read_ctm(source),
        lambda: lines.read_festvox(source),
        lambda: lines.read_listing(source),
        lambda: nist.read_trn(source),
        lambda: tables.read_bare_table(source),
    )
    entries = next((entries for read in readers if (entries := read()) is not None), None)
    return entries and _without_shared_id(entries)


def _without_shared_id(entries: list[Entry]) -> list[Entry]:
    """Some tables number their sentences, which several recordings share."""
    if len({entry.id for entry in entries}) < len(entries) and all(e.audio for e in entries):
        return [entry._replace(id="") for entry in entries]
    return entries


def _read_keyed(source: Source, encoding: str | None) -> list[Entry]:
    entries, path = lines.read_keyed(source), Path(source.path)
    return lines.locate_in_kaldi_folder(entries, path, encoding) if path.name == "text" else entries


def _read_folder(
    folder: Path, encoding: str | None, ids: bool | None, results: bool
) -> Iterator[Entry]:
    sources = [Source(file, encoding) for file in _transcript_files(folder)]
    if sources[0].suffix in (".tsv", ".csv"):  # corpora have tables of other things too
        sources = list(filter(tables.find_header, sources)) or sources
    seen: dict[tuple[str, str], str] = {}
    named: dict[str, Entry] = {}
    for source in sources:
        entries = None if _is_prose(source) else _read_marked(source, results)
        if entries is None:
            is_bare = _is_bare(source) if ids is None else not ids
            entries = lines.read_plain(source) if is_bare else _read_keyed(source, encoding)
        for entry in _placed(entries, Path(source.path), folder):
            # Common Voice lists a clip in its split, and again among the validated ones.
            if entry.audio and not entry.times and seen.get((entry.id, entry.audio)) == entry.text:
                continue
            seen[entry.id, entry.audio] = entry.text
            if entry.id and named.setdefault(entry.id, entry) is not entry:
                raise InputError(f"the id {entry.id[:80]} is given twice", source.path, entry.line)
            yield entry


def _placed(entries: list[Entry], file: Path, folder: Path) -> Iterator[Entry]:
    """With the path of each recording below `folder`, since stems may recur in its subfolders."""
    for entry in entries:
        name = entry.id if entry.is_nameless else entry.audio
        audio = (file.parent.relative_to(folder) / name).as_posix() if name else ""
        yield entry._replace(id="" if entry.is_nameless else entry.id, audio=audio)


def _transcript_files(folder: Path) -> list[Path]:
    found = [path for path in folder.rglob("*") if not _PAPERWORK.match(path.name)]
    for pattern in _FOLDER_PATTERNS:
        matching = (path for path in found if fnmatchcase(path.name.lower(), pattern))
        if files := sorted(filter(Path.is_file, matching)):
            return files
    raise InputError(f"the folder has no transcripts ({', '.join(_FOLDER_PATTERNS)})", folder)


def _is_prose(source: Source) -> bool:
    """Whether this is a recording's one line, whose end, as in `Hi (laughs)`, is not its id."""
    is_alone = source.suffix in (".txt", ".lab") and len(source.lines) == 1
    return is_alone and nist.has_only_asides(source) and f"({source.stem})" not in source.sample[0]


def _is_bare(source: Source) -> bool:
    """Whether a file in a folder is the text of the recording of its name, with no ids in it."""
    if source.suffix not in (".txt", ".lab") or source.stem.endswith((".trans", "transcripts")):
        return False
    sample = source.sample
    if sample and re.match(rf"(\S*/)?{re.escape(source.stem)}(\.\w+)?(\s|$)", sample[0]):
        return False
    return len(sample) <= 1 or not all(re.match(r"\S*[\d_]", line) for line in sample)
