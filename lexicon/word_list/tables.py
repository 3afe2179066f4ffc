"""Word lists from spreadsheets, whose header says which columns matter."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from _lextree.errors import InputError, StrPath, log
from lexicon.dictionary import PhoneNames, Pronunciation
from lexicon.word_list.entries import Term
from lexicon.word_list.lines import NUMBER, are_phones, parse_weight

#: The headings of each kind of column, in lower case and without spaces, likeliest first.
_HEADINGS = {
    "text": "word keyterm keyword hotword term phrase fullname name text entry vocabulary",
    "first": "firstname givenname forename",
    "last": "lastname surname familyname",
    "weight": "weight boost intensifier",
    "said": "soundslike said spoken spokenform phones pronunciation arpabet",
    "written": "displayas written writtenform",
    "other": "no id index number note comment category type description ipa",
}
_TITLE_LINES = 4  # that may stand above the header

Row = tuple[int, list[str]]


def read_table(
    lines: Sequence[tuple[int, str]], names: PhoneNames, path: StrPath
) -> list[Term] | None:
    """The terms of a table with a header, or None if the lines are no such thing."""
    is_spreadsheet = Path(path).suffix.lower() in (".csv", ".tsv")
    lines = [line for line in lines if not line[1].startswith(("# ", ";;", "//"))]
    is_spreadsheet |= _is_headed_grid([text for _, text in lines])
    for skipped, (_, heading) in enumerate(lines[: _TITLE_LINES + 1]):
        delimiter = max("\t,;|", key=heading.count)
        header = _cells(heading, delimiter)
        columns = _named_columns(header)
        is_plain = len(columns) > 1 or (is_spreadsheet and (len(header) > 1 or not skipped))
        if is_plain and columns.keys() & {"text", "first", "last"}:
            rows = _rows(lines[skipped + 1 :], delimiter, len(header), path)
            return _terms(rows, columns, names, path)
        if is_spreadsheet and len(columns) > 1:
            raise InputError("no column is headed word, term or phrase", path, lines[skipped][0])
    return _read_unnamed(lines, names, path) if is_spreadsheet and len(lines) > 1 else None


def _is_headed_grid(lines: Sequence[str]) -> bool:
    """Whether all lines have as many cells as the first, which has a heading that we know."""
    if len(lines) < 2:
        return False
    delimiter = max("\t,;|", key=lines[0].count)
    header, *rows = (_cells(text, delimiter) for text in lines)
    is_grid = len(header) > 1 and all(len(row) == len(header) for row in rows)
    return is_grid and bool(_named_columns(header))


def _read_unnamed(
    lines: Sequence[tuple[int, str]], names: PhoneNames, path: StrPath
) -> list[Term] | None:
    """A table whose headings mean nothing to us shows itself by its columns of numbers."""
    delimiter = max("\t,;|", key=lines[0][1].count)
    table = [(line, _cells(text, delimiter)) for line, text in lines]
    top, *body = ([bool(NUMBER.fullmatch(cell)) for cell in cells] for _, cells in table)
    if any(row != body[0] for row in body) or len(top) != len(body[0]) or all(body[0]):
        return None
    has_header = not any(top) and sum(body[0]) > 0 and len(top) > 1
    if not (has_header or (top == body[0] and top[0])):
        return None
    column = body[0].index(False)
    log.warning("%s: no column is headed word, so only column %d is read", path, column + 1)
    return _terms(table[has_header:], {"text": column}, names, path)


def _cells(text: str, delimiter: str) -> list[str]:
    rows = csv.reader([text[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def _rows(lines: Sequence[tuple[int, str]], delimiter: str, width: int, path: StrPath) -> list[Row]:
    # One reader takes all the lines, since a quoted cell may span several.
    texts = (f"{text} " for _, text in lines)
    reader, rows, taken = csv.reader(texts, delimiter=delimiter, skipinitialspace=True), [], 0
    try:
        for cells in reader:
            rows.append((lines[taken][0], [cell.strip() for cell in cells]))
            taken = reader.line_num
    except csv.Error as error:
        raise InputError(f"not a table: {error}", path, lines[taken][0]) from None
    if rows and sum(text.count('"') for at, text in lines if at >= rows[-1][0]) % 2:
        raise InputError("a quotation mark is not closed", path, rows[-1][0])
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(f"has {len(cells)} cells, and the header has {width}", path, line)
    return [(line, cells + [""] * width) for line, cells in rows]


def _named_columns(header: list[str]) -> dict[str, int]:
    found = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    if any(map(NUMBER.fullmatch, header)):
        return {}
    columns: dict[str, int] = {}
    for kind, headings in _HEADINGS.items():
        for heading in (known + plural for known in headings.split() for plural in ("", "s")):
            if heading in found:
                columns.setdefault(kind, found.index(heading))
    return columns


def _terms(
    rows: list[Row], columns: dict[str, int], names: PhoneNames, path: StrPath
) -> list[Term]:
    terms = []
    for line, cells in rows:
        row = dict.fromkeys(_HEADINGS, "") | {kind: cells[at] for kind, at in columns.items()}
        if not (text := row["text"] or f"{row['first']} {row['last']}".strip()):
            continue
        weight = parse_weight(row["weight"], path, line) if row["weight"] else None
        written, fields = row["written"] or text, row["said"].split()
        if are_phones(text, fields, names):
            spoken = Pronunciation(names.read(text, fields, path, line))
            terms.append(Term(written, weight=weight, pronunciations=(spoken,)))
        else:
            said = row["said"] or (text if row["written"] else "")
            terms.append(Term(written, sounds_like=tuple(said.split("|")), weight=weight))
    return terms
