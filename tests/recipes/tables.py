"""The Markdown tables that a recipe prints, read back as numbers."""

import re
from dataclasses import dataclass

_TABLE = re.compile(r"^(.*)\n\n(\|.*\|)\n\|(?:---\|)+\n((?:\|.*\|\n)*)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def numbers(text):
    """Every number in a cell or a title: "12.5% (1,292)" has 12.5 and 1292."""
    return [float(number.replace(",", "")) for number in _NUMBER.findall(text)]


@dataclass
class Table:
    """Rows and columns are named by their whole label, or else by a part that only one has."""

    title: str
    header: list[str]
    rows: list[list[str]]

    def cell(self, row, column):
        return self.rows[_find(row, [cells[0] for cells in self.rows])][_find(column, self.header)]

    def number(self, row, column):
        """The first number in a cell."""
        return numbers(self.cell(row, column))[0]

    def column(self, column):
        """The first number of each cell that has one."""
        index = _find(column, self.header)
        found = [number for cells in self.rows for number in numbers(cells[index])[:1]]
        assert found, f"there is no number under {column!r}"
        return found


class Tables(list):
    """A list of tables, which also finds one by a part of its title."""

    def __init__(self, output):
        super().__init__(
            Table(title, _cells(header), [_cells(row) for row in rows.splitlines()])
            for title, header, rows in _TABLE.findall(output)
        )
        self.output = output

    def titled(self, part):
        return self[_find(part, [table.title for table in self])]


def _cells(line):
    return [cell.strip() for cell in line.split("|")[1:-1]]


def _find(name, labels):
    found = [index for index, label in enumerate(labels) if name == label]
    found = found or [index for index, label in enumerate(labels) if name in label]
    assert len(found) == 1, f"{name!r} must name just one of {labels}"
    return found[0]
