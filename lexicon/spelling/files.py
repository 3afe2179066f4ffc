"""The files in which CTC models list their labels."""

import json
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path

from _lextree.errors import InputError, StrPath
from lexicon.text_file import read_blocks

FILE_NAMES = ("alphabet.json", "vocab.json", "tokens.txt")


def read_labels(path: StrPath, *, encoding: str | None = None) -> list[str]:
    """The labels in a `vocab.json`, `alphabet.json` or `tokens.txt`, or in a folder with one.

    A line of text is a label, perhaps with its index after it. The `added_tokens.json` beside a
    `vocab.json` is left out, since only some models have columns for those.
    """
    path = Path(path)
    if path.is_dir():
        found = [path / name for name in FILE_NAMES if (path / name).exists()]
        if not found:
            raise InputError(f"the folder has none of {', '.join(FILE_NAMES)}", path)
        path = found[0]
    text = "".join(read_blocks(path, encoding=encoding))
    try:
        return _from_json(text) if ".json" in path.name.lower() else _from_lines(text)
    except InputError as error:
        raise InputError(error.cause, path, error.line) from None


def in_order(numbered: Iterable[tuple[str, object]]) -> list[str]:
    """The labels of (label, index) pairs, whose indices must run from 0 without a gap."""
    labels: dict[int, str] = {}
    for label, index in numbered:
        if not isinstance(index, Integral):
            raise InputError(f"the index of the label {label!r} is not a whole number")
        if labels.setdefault(int(index), label) != label:
            raise InputError(f"{labels[int(index)]!r} and {label!r} both have the index {index}")
    if missing := set(range(len(labels))) - labels.keys():
        raise InputError(f"no label has the index {min(missing)}")
    return [labels[index] for index in range(len(labels))]


def _from_json(text: str) -> list[str]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg}", line=error.lineno) from None
    if isinstance(content, Mapping) and isinstance(content.get("labels"), list):
        content = content["labels"]
    if isinstance(content, Mapping):
        if any(isinstance(value, Mapping) for value in content.values()):
            raise InputError("it has labels for several languages: pass those of one, as a dict")
        return in_order(content.items())
    if not isinstance(content, list) or not all(isinstance(label, str) for label in content):
        raise InputError("expected a list of labels, or an object from each label to its index")
    return content


def _from_lines(text: str) -> list[str]:
    lines = text.rstrip("\n").split("\n")
    rows = [line.split() for line in lines if line.strip()]
    if any(len(row) == 2 for row in rows):
        if strays := [row for row in rows if len(row) > 2 or not row[-1].isdecimal()]:
            raise InputError(f"expected a label and its index, not {' '.join(strays[0])!r}")
        # Where the label is a space, a line shows only the index.
        return in_order((row[0] if len(row) == 2 else " ", int(row[-1])) for row in rows)
    return [line.strip() or line[:1] for line in lines] if rows else []
