"""Folders as pyctcdecode saves them, and as models on the Hugging Face hub include them.

language_model/attrs.json    the weights that the model was tuned with
language_model/unigrams.txt  its words, which we take from the model itself
language_model/NAME          the model
"""

import json
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath, examples
from lexicon.text_file import read_blocks

_FOLDER, _ATTRIBUTES = "language_model", "attrs.json"
# From the quickest to open to the slowest. A folder often keeps the ARPA file that it came from.
_KINDS = ((".bin", ".binary", ".klm", ".kenlm", ".trie", ".dmp"), (".lm",), (".arpa",))
_COMPRESSED = (".gz", ".xz", ".bz2")


class Attributes(NamedTuple):
    """pyctcdecode's weights, with its defaults.

    A word scores `alpha * ln(10) * (log10 P + unk_score_offset if it is unknown) + beta`.
    """

    alpha: float = 0.5
    beta: float = 1.5
    unk_score_offset: float = -10.0
    score_boundary: bool = True  # whether `<s>` and `</s>` count


def has_language_model(folder: StrPath) -> bool:
    """Whether this is such a folder, or its `language_model` itself."""
    return Path(folder, _FOLDER).is_dir() or Path(folder, _ATTRIBUTES).is_file()


def find_model(folder: StrPath) -> Path:
    """The model's file."""
    if not has_language_model(folder):
        raise InputError(f"is a folder with no {_FOLDER}/ in it: name the model's file", folder)
    inner = _inner(folder)
    files = [path for path in sorted(inner.glob("[!.]*")) if path.is_file()]
    for suffixes in _KINDS:
        if found := [path for path in files if _suffix(path) in suffixes]:
            break
    else:
        found = [path for path in files if _suffix(path) not in (".json", ".txt", ".md")]
    if not found:
        raise InputError("the folder holds no language model", inner)
    if len(found) > 1:
        names = examples([path.name for path in found])
        raise InputError(f"the folder holds several language models, so name one: {names}", inner)
    return found[0]


def read_attributes(path: StrPath) -> Attributes | None:
    """The weights in such a folder. It is None for any other path, or if there are none."""
    file = _inner(path) / _ATTRIBUTES
    if not file.is_file():
        return None
    try:
        given = json.loads("".join(read_blocks(file)))
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg}", file, error.lineno) from None
    if not isinstance(given, dict):
        raise InputError('expected an object, as in {"alpha": 0.5, "beta": 1.5}', file)
    values = {name: given[name] for name in Attributes._fields if given.get(name) is not None}
    for name, value in values.items():
        if name == "score_boundary" and value not in (False, True):
            raise InputError(f"{name} must be true or false, not {value!r}", file)
        if not (isinstance(value, int | float) and abs(value) < 1e30):
            raise InputError(f"{name} must be a number, not {value!r}", file)
    return Attributes(**values)


def _inner(folder: StrPath) -> Path:
    return Path(folder, _FOLDER) if Path(folder, _FOLDER).is_dir() else Path(folder)


def _suffix(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path).suffix.lower()
