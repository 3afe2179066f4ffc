"""The text of a grammar file, in the encoding that it declares."""

import re
from pathlib import Path

from _lextree.errors import InputError, StrPath
from lexicon.text_file import check_encoding, read_blocks

_DECLARED_ENCODING = re.compile(rb"\s*#JSGF[ \t]+[^\s;]+[ \t]+([^\s;]+)", re.IGNORECASE)
#: Java's names for encodings, where Python has others.
_JAVA_ENCODINGS = {"jis": "iso2022_jp", "unicode": "utf-16", "8859_1": "latin-1"}


def read_text(path: StrPath, encoding: str | None) -> str:
    """A grammar file's text. The encoding in a JSGF header wins over `encoding`."""
    return "".join(read_blocks(path, encoding=_declared_encoding(path) or encoding))


def _declared_encoding(path: StrPath) -> str | None:
    try:
        if not Path(path).is_file():  # a pipe can be read only once
            return None
        with Path(path).open("rb") as file:
            declared = _DECLARED_ENCODING.match(file.read(200))
    except OSError:
        return None  # reading it will name the cause
    if not declared:
        return None
    name = declared[1].decode("latin-1")
    try:
        name = check_encoding(_JAVA_ENCODINGS.get(name.lower(), name))
    except InputError as error:
        raise InputError(error.cause, path, 1) from None
    # A header that reads as ASCII is not in a wide encoding, whatever it says.
    return None if name.startswith(("utf-16", "utf-32")) else name
