"""Class maps as text: ours, and those of mkcls, ClusterCat and Liang's brown-cluster.

word<TAB>class             ours, mkcls and ClusterCat
word<TAB>class<TAB>count   ClusterCat with --print-freqs
bits<TAB>word<TAB>count    brown-cluster's `paths`
"""

import gzip
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence

from _lextree.errors import InputError, StrPath
from _lextree.files import atomic_write
from lexicon.text import read_lines


def read_class_map(path: StrPath, *, encoding: str | None = None) -> dict[str, str]:
    """Each word's class. The format is recognised by its content."""
    classes: dict[str, str] = {}
    for number, word, name in read_entries(path, encoding):
        if classes.setdefault(word, name) != name:
            raise InputError(
                f"{word!r} is listed twice, in classes {classes[word]} and {name}; "
                "only the pos method lets a word have several",
                path,
                number,
            )
    return classes


def write_class_map(classes: Mapping[str, str], path: StrPath) -> None:
    """Write `word<TAB>class` lines."""
    write_rows(classes.items(), path)


def read_entries(path: StrPath, encoding: str | None) -> Iterator[tuple[int, str, str]]:
    """The line number, word and class of each line."""
    rows = [(number, _fields(line)) for number, line in read_lines(path, encoding=encoding)]
    if not rows:
        raise InputError("the class map is empty", path)
    has_counts = all(len(fields) == 3 and fields[2].isdecimal() for _, fields in rows)
    for number, fields in rows:
        if (len(fields) != 2 and not has_counts) or any(" " in field for field in fields):
            raise InputError("expected a single word, a tab and its class", path, number)
    bits_first = has_counts and not any(fields[0].strip("01") for _, fields in rows)
    for number, (first, second, *_) in rows:
        yield (number, second, first) if bits_first else (number, first, second)


def write_rows(rows: Iterable[Sequence[str]], path: StrPath) -> None:
    """Write tab-separated lines: to standard output for `-`, and compressed for `*.gz`."""
    lines = ["\t".join(row) for row in rows]
    if path == "-":
        sys.stdout.writelines(f"{line}\n" for line in lines)
        return
    content = "".join(f"{line}\n" for line in lines).encode()
    with atomic_write(path) as stream:
        stream.write(
            gzip.compress(content, mtime=0) if os.fspath(path).endswith(".gz") else content
        )


def _fields(line: str) -> list[str]:
    return [field.strip() for field in line.split("\t") if field] if "\t" in line else line.split()
