"""Transcripts in tables: Common Voice, Hugging Face audio folders, LJSpeech, spreadsheets."""

import csv
import re
from collections.abc import Iterator

from lexicon.transcripts.columns import find_columns
from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.ids import is_audio_name, looks_like_id

Row = tuple[int, list[str]]

_DELIMITERS = "\t,;|"
#: So many lines, such as a title, may stand above the header.
_PREAMBLE = 5
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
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
        return None
    delimiter = header[1]
    (_, names), *rows = _rows(source, *header)
    while not names[-1]:
        names.pop()
    text, audio, key = find_columns(names, results=results)
    if text is None:
        raise source.error("the header's quotation marks do not pair up", header[0])
    entries = []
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
    if (audio, key) == (None, None):
        return source.whole(tidy(" ".join(entry.text for entry in entries)))
    return entries


def read_bare_table(source: Source) -> list[Entry] | None:
    """A table with no header: an id or a file, and the text in the column with the most words."""
    if not (delimiter := _bare_delimiter(source)):
        return None
    rows = list(_rows(source, source.lines[0][0], delimiter))
    width = max((len(cells) for _, cells in rows), default=0)
    is_even = all(len(cells) == width for _, cells in rows)
    if width < 2:
        return None
    if delimiter in ",;" and (not is_even or source.mostly(lambda line: _is_run_on(line, width))):
        rows = [(n, [cells[0], ", ".join(filter(None, cells[1:]))]) for n, cells in rows]
        width = 2
    columns = list(zip(*((cells + [""] * width)[:width] for _, cells in rows), strict=True))
    key = next((at for at, cells in enumerate(columns) if all(map(is_audio_name, cells))), 0)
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


def _has_times(names: list[str]) -> bool:
    return {"start", "end"} <= {name.strip('" ').lower() for name in names}


def _bare_delimiter(source: Source) -> str | None:
    lines = source.sample
    tabs = {line.count("\t") for line in lines}
    if tabs and min(tabs) > 0 and max(tabs) > 1 and any(" " in line for line in lines):
        return "\t"

    def opens_with_id(line: str, delimiter: str) -> bool:
        if not (cell := _FIRST_CELL.match(line)) or cell[3] != delimiter:
            return False
        if cell[2] and " " in cell[2]:
            return is_audio_name(cell[2])
        return delimiter == "|" or source.suffix == ".csv" or looks_like_id(cell[1] or cell[2])

    for delimiter in "|,;":
        if source.mostly(lambda line: opens_with_id(line, delimiter)):  # noqa: B023
            return delimiter
    return None


def _is_run_on(line: str, width: int) -> bool:
    """Whether the commas of an unquoted text made its cells."""
    return width > 2 and bool(re.search("[,;].*[,;] ", _QUOTED.sub("", line)))


def _wordiness(cells: tuple[str, ...]) -> int:
    """The letters of words. Cells that differ only a little, as speakers' names do, have none."""
    words = re.findall(r"(?<!\w)[^\W\d_]{2,}(?!\w)", " ".join(set(cells)))
    return sum(map(len, words))


def _rise(starts: tuple[str, ...], ends: tuple[str, ...]) -> bool:
    times = [[float(cell.replace(",", ".")) for cell in cells] for cells in (starts, ends)]
    has_fractions = not "".join(starts + ends).isdigit()
    return has_fractions and all(start <= end for start, end in zip(*times, strict=True))


def _rows(source: Source, first_line: int, delimiter: str) -> Iterator[Row]:
    lines = source.raw_lines[first_line - 1 :]
    if delimiter in "\t|":
        # Common Voice and LJSpeech quote nothing, and their texts may open a quotation.
        rows = enumerate((map(_unquoted, line.split(delimiter)) for line in lines), first_line)
        yield from ((number, cells) for number, row in rows if any(cells := list(row)))
        return
    reader = csv.reader(
        (f"{line.rstrip()}\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )
    number, limit = first_line, csv.field_size_limit(2**31 - 1)
    try:
        for written in reader:
            if any(cells := [cell.strip() for cell in written]):
                yield number, cells
            number = first_line + reader.line_num
    except csv.Error as error:
        raise source.error(f"the row's quotation marks are not CSV's ({error})", number) from None
    finally:
        csv.field_size_limit(limit)


def _unquoted(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell := cell.strip())
    return quoted[1].replace('""', '"') if quoted else cell
