"""Loading and saving language models, whatever their format."""

import os
from pathlib import Path

from _lextree import arrayfile
from _lextree.default_model import default_model_path
from _lextree.errors import InputError, StrPath, log
from lm.formats import sphinx
from lm.formats.arpa_reader import read_arpa
from lm.formats.arpa_writer import write_arpa
from lm.formats.binary import read_binary, write_binary
from lm.interface import LanguageModel
from lm.mixing.merging import as_backoff
from lm.ngram.backoff import BackoffModel

_FOREIGN_MARKS = {b"mmap lm ": "KenLM's binary", b"Darpa Trigram LM": "Sphinx's old DMP"}


def load_model(path: StrPath, *, encoding: str | None = None) -> LanguageModel:
    """Read our binary format, ARPA or Sphinx `.lm.bin`, judging by content.

    The string "default" stands for the default US English model. `encoding` is for ARPA files.
    """
    if path == "default":
        path = default_model_path("en-us.lm.bin")
    head = _head(path)
    if head.startswith(arrayfile.MAGIC):
        return read_binary(path)
    if head.startswith(sphinx.MAGIC):
        return sphinx.read_sphinx(path)
    for mark, name in _FOREIGN_MARKS.items():
        if mark in head:
            raise InputError(f"lextree does not read {name} format: give it the ARPA file", path)
    return read_arpa(path, encoding)


def save_model(model: LanguageModel, path: StrPath) -> None:
    """Write atomically: ARPA if the name ends in `.arpa` or `.arpa.gz`, else our binary format."""
    name = os.fspath(path).lower()
    if not name.endswith((".arpa", ".arpa.gz")):
        write_binary(model, path)
        return
    if not isinstance(model, BackoffModel):
        if (merged := as_backoff(model)) is None:
            cause = "ARPA holds only word n-grams: use another name, for the binary format"
            raise InputError(cause, path)
        log.info("%s: ARPA holds a mixture only approximately; the binary format is exact", path)
        model = merged
    write_arpa(model, path, compress=name.endswith(".gz"))


def _head(path: StrPath) -> bytes:
    """The first bytes of a file. A pipe cannot be read twice, so it is taken for ARPA."""
    try:
        if path == "-" or not Path(path).is_file():
            return b""
        with Path(path).open("rb") as stream:
            return stream.read(len(sphinx.MAGIC) + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from None
