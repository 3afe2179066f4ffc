"""Transcripts by utterance id, in the forms that corpora and recognisers write."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from _lextree.errors import InputError, StrPath
from lexicon.text_file import clean, read_lines

Lines = list[tuple[int, str]]
Utterances = Iterator[tuple[int, str, str]]  # line number, id, text

# A folder is read through the first of these patterns that matches a file in it.
_FOLDER_PATTERNS = (
    "*.trans.txt",
    "*.transcription",
    "*.trn",
    "text",
    "*.txt",
    "*.lab",
    "*.json",
    "*.ctm",
)
_SENTENCE_MARKS = {"<s>", "</s>", "<sil>"}
# PocketSphinx puts its score after the id.
_TRN_LINE = re.compile(r"(.*\s|.*>|)\(((?:[^()]|\([^()]*\))+?)(?: -\d+| 0)?\)")
_CTM_LINE = re.compile(r"(\S+)\s+\S+\s+(\d+\.\d+)\s+\d+\.\d+\s+(\S+)(?:\s+\S+)?")


def read_references(path: StrPath, *, encoding: str | None = None) -> dict[str, str]:
    """The text of each utterance in a file, or in the transcript files under a folder.

    A file holds `id text` lines (Kaldi, LibriSpeech), `text (id)` lines (trn, Sphinx), JSON
    lines or CTM. In a folder, a `.txt` or `.lab` file may also be the bare text of one utterance.
    """
    in_folder = path != "-" and Path(path).is_dir()
    texts: dict[str, str] = {}
    for file in _transcript_files(Path(path)) if in_folder else [path]:
        lines = [line for line in read_lines(file, encoding=encoding) if line[1][:2] != ";;"]
        parse = _choose_parser(lines)
        if in_folder and parse is _parse_kaldi and _is_bare(Path(file), lines):
            parse = _parse_bare
        for number, name, text in parse(lines, file):
            text = " ".join(word for word in text.split() if word.lower() not in _SENTENCE_MARKS)
            if name in texts:
                raise InputError(f"the id {name[:80]} is given twice", file, number)
            texts[name] = text
    return texts


def _transcript_files(folder: Path) -> list[StrPath]:
    for pattern in _FOLDER_PATTERNS:
        files = [file for file in folder.rglob(pattern) if file.is_file() and file.name[0] != "."]
        if files:
            return [*sorted(files)]
    raise InputError(f"the folder has no transcripts ({', '.join(_FOLDER_PATTERNS)})", folder)


def _choose_parser(lines: Lines) -> Callable[[Lines, StrPath], Utterances]:
    def most(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for _, line in lines) > len(lines)

    if most(lambda line: line.startswith('{"')):
        return _parse_json
    if most(_CTM_LINE.fullmatch):
        return _parse_ctm
    return _parse_trn if most(_match_trn) else _parse_kaldi


def _is_bare(file: Path, lines: Lines) -> bool:
    """Whether a file in a folder is the text of the recording of its name, with no ids in it."""
    if file.suffix not in (".txt", ".lab") or file.name.endswith(".trans.txt"):
        return False
    if lines and re.match(rf"(\S*/)?{re.escape(clean(file.stem))}(\s|$)", lines[0][1]):
        return False
    return len(lines) <= 1 or not all(re.match(r"\S*[\d_]", line) for _, line in lines)


def _parse_bare(lines: Lines, path: StrPath) -> Utterances:
    yield 1, Path(path).stem, " ".join(line for _, line in lines)


def _parse_kaldi(lines: Lines, path: StrPath) -> Utterances:
    for number, line in lines:
        # An id can hold spaces only if a tab ends it.
        name, *text = line.split("\t" if line.count("\t") == 1 else None, 1)
        yield number, name.strip(), "".join(text)


def _match_trn(line: str) -> re.Match[str] | None:
    return _TRN_LINE.fullmatch(line) if line.endswith(")") else None


def _parse_trn(lines: Lines, path: StrPath) -> Utterances:
    for number, line in lines:
        if not (match := _match_trn(line)):
            raise InputError("the line does not end in (id), as the others do", path, number)
        yield number, match[2].strip(), match[1]


def _parse_json(lines: Lines, path: StrPath) -> Utterances:
    for number, line in lines:
        try:
            record = json.loads(line)
            name, text = record["id"], clean(record["text"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError('not a JSON object with "id" and "text"', path, number) from None
        yield number, str(name), text


def _parse_ctm(lines: Lines, path: StrPath) -> Utterances:
    utterances: dict[str, list[tuple[float, int, str]]] = {}
    for number, line in lines:
        if not (match := _CTM_LINE.fullmatch(line)):
            raise InputError("not a CTM line: id channel start duration word", path, number)
        utterances.setdefault(match[1], []).append((float(match[2]), number, match[3]))
    for name, words in utterances.items():
        yield words[0][1], name, " ".join(word for _, _, word in sorted(words))
