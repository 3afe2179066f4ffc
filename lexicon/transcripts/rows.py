"""The cells of a delimited file."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from _lextree.errors import InputError
from lexicon.transcripts.entries import Source

Row = tuple[int, list[str]]  # line number, cells

QUOTED = re.compile(r'"((?:[^"]|"")*)"')


def read_rows(source: Source, first_line: int, delimiter: str) -> list[Row]:
    """The rows that are not empty, from `first_line` on."""
    lines = source.raw_lines[first_line - 1 :]
    if delimiter not in "\t|":
        return list(_csv_rows(source, first_line, delimiter))
    # Common Voice and LJSpeech quote nothing, and their texts may open a quotation.
    split = enumerate((map(_unquoted, line.split(delimiter)) for line in lines), first_line)
    rows = [(number, cells) for number, row in split if any(cells := list(row))]
    if not are_even(rows):
        with suppress(InputError):
            if are_even(quoted := list(_csv_rows(source, first_line, delimiter))):
                return quoted
    return rows


def are_even(rows: list[Row]) -> bool:
    """Whether all have as many cells."""
    return len({len(cells) for _, cells in rows}) <= 1


def _csv_rows(source: Source, first_line: int, delimiter: str) -> Iterator[Row]:
    lines = source.raw_lines[first_line - 1 :]
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines),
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
    quoted = QUOTED.fullmatch(cell := cell.strip())
    return quoted[1].replace('""', '"') if quoted else cell
