"""Transcripts in tables: Common Voice, Hugging Face audio folders, LJSpeech, spreadsheets."""

import re
from itertools import dropwhile

from lexicon.transcripts.columns import find_columns, find_time_columns
from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.ids import is_audio_name, looks_like_id
from lexicon.transcripts.parts import with_times
from lexicon.transcripts.rows import QUOTED, Row, are_even, read_rows

_DELIMITERS = "\t,;|"
#: So many lines, such as a title, may stand above the header.
_PREAMBLE = 5
_FIRST_CELL = re.compile(r'(?:"([^"]+)"|([^\s,;|]+|[^,;|\t]+\.\w{2,4})) ?([,;|])(?!\d{3}\b)')
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


def find_header(source: Source) -> tuple[int, str] | None:
    """The line number and delimiter of a header that names a text and what it belongs to."""
    for number, line in source.lines[: _PREAMBLE + 1]:
        for delimiter in _DELIMITERS:
            names = line.split(delimiter)
            text, *keys = find_columns(names)
            if text is not None and (keys != [None, None] or _has_times(names)):
                return number, delimiter
    return None


def read_table(source: Source, results: bool) -> list[Entry] | None:
    """A table with a header. None for a file of another form."""
    if not (header := find_header(source)):
        _refuse_without_text(source)
        return None
    delimiter = header[1]
    (_, names), *rows = read_rows(source, *header)
    while not names[-1]:
        names.pop()
    text, audio, key = find_columns(names, results=results)
    if text is None:
        raise source.error("the header's quotation marks do not pair up", header[0])
    entries, records = [], []
    for number, cells in rows:
        if cells[: len(names)] == names:  # tables that were joined
            continue
        if any(cells[len(names) :]):
            if text != len(names) - 1:
                raise source.error(f"{len(cells)} cells under {len(names)} columns", number)
            cells[text] = f"{delimiter} ".join(filter(None, cells[text:]))
        if len(cells) < text + (text < len(names) - 1):
            raise source.error(f"{len(cells)} cells under {len(names)} columns", number)
        cells += [""] * len(names)
        file, name = ("" if column is None else cells[column] for column in (audio, key))
        if not (file or name) and (audio, key) != (None, None):
            raise source.error("the row names no recording", number)
        entries.append(Entry(number, name, tidy(cells[text]), file))
        records.append(dict(zip(names, cells, strict=False)))
    if (audio, key) == (None, None):
        return source.whole(tidy(" ".join(entry.text for entry in entries)))
    return with_times(entries, records, source)


def read_bare_table(source: Source) -> list[Entry] | None:
    """A table with no header: an id or a file, and the text in the column with the most words."""
    if not (delimiter := _bare_delimiter(source)):
        return None
    rows = list(dropwhile(_is_title, read_rows(source, source.lines[0][0], delimiter)))
    width = max((len(cells) for _, cells in rows), default=0)
    is_even = are_even(rows)
    if width < 2:
        return None
    if delimiter in ",;" and (not is_even or source.mostly(lambda line: _is_run_on(line, width))):
        rows = [(n, [cells[0], ", ".join(filter(None, cells[1:]))]) for n, cells in rows]
        width = 2
    columns = list(zip(*((cells + [""] * width)[:width] for _, cells in rows), strict=True))
    keys = (
        at for test in (is_audio_name, _is_id) for at in range(width) if all(map(test, columns[at]))
    )
    key = next(keys, 0)
    others = [at for at in range(width) if at != key]
    # LJSpeech and LibriTTS give each text twice, and the longer has its numbers in words.
    others.sort(key=lambda at: (_wordiness(columns[at]), at), reverse=True)
    texts = [at for at in others if 2 * _wordiness(columns[at]) >= _wordiness(columns[others[0]])]
    entries = []
    for row, (number, _) in enumerate(rows):
        name, text = columns[key][row], next(filter(None, (columns[at][row] for at in texts)), "")
        entries.append(Entry(number, "", tidy(text), name))
    if width == 3 and all(map(_NUMBER.fullmatch, columns[0] + columns[1])) and _rise(*columns[:2]):
        return source.whole(" ".join(entry.text for entry in entries))  # Audacity's labels
    return entries


def _refuse_without_text(source: Source) -> None:
    for delimiter in _DELIMITERS if len(source.sample) > 1 else "":
        names, row = (line.split(delimiter) for line in source.sample[:2])
        audio = find_columns(names).audio
        if (
            audio is not None
            and len(names) > 1
            and any(is_audio_name(cell.strip('" ')) for cell in row)
        ):
            cause = "no column is named text, sentence, transcription or transcript"
            raise source.error(cause, source.lines[0][0])


def _is_title(row: Row) -> bool:
    first, *others = row[1]
    return first.startswith("#") or not (any(others) or _is_id(first))


def _is_id(cell: str) -> bool:
    return " " not in cell and looks_like_id(cell)


def _has_times(names: list[str]) -> bool:
    return all(find_time_columns(tuple(names))[:2])


def _bare_delimiter(source: Source) -> str | None:
    lines = [line for line in source.sample if line[0] != "#"]
    if not lines:
        return None
    tabs = {line.count("\t") for line in source.raw_lines if line.strip() and line[0] != "#"}
    if len(tabs) == 1 and min(tabs) > 1 and any(" " in line for line in lines):
        return "\t"

    def opens_with_id(line: str, delimiter: str) -> bool:
        if delimiter == "|" and "|" in line and _is_id(line.rpartition("|")[2]):
            return True
        if not (cell := _FIRST_CELL.match(line)) or cell[3] != delimiter:
            return False
        if cell[2] and " " in cell[2]:
            return is_audio_name(cell[2])
        return delimiter == "|" or source.suffix == ".csv" or looks_like_id(cell[1] or cell[2])

    for delimiter in "|,;":
        count = sum(opens_with_id(line, delimiter) for line in lines)
        if 2 * count > len(lines):
            return delimiter
    return None


def _is_run_on(line: str, width: int) -> bool:
    """Whether the commas of an unquoted text made its cells."""
    return width > 2 and bool(re.search("[,;].*[,;] ", QUOTED.sub("", line)))


def _wordiness(cells: tuple[str, ...]) -> int:
    """The letters of words. Cells that differ only a little, as speakers' names do, have none."""
    words = re.findall(r"(?<!\w)[^\W\d_]{2,}(?!\w)", " ".join(set(cells)))
    return sum(map(len, words))


def _rise(starts: tuple[str, ...], ends: tuple[str, ...]) -> bool:
    times = [[float(cell.replace(",", ".")) for cell in cells] for cells in (starts, ends)]
    has_fractions = not "".join(starts + ends).isdigit()
    return has_fractions and all(start <= end for start, end in zip(*times, strict=True))
