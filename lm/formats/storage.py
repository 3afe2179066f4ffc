"""Loading and saving language models, whatever their format."""

import os
from pathlib import Path

from _lextree import arrayfile
from _lextree.default_model import default_model_path
from _lextree.errors import InputError, StrPath, log
from lm.formats import packed, sphinx
from lm.interface import LanguageModel
from lm.ngram.backoff import BackoffModel

_KENLM, _SPHINX_DMP = b"mmap lm ", b"Darpa Trigram LM"
_HEAD_BYTES = 32
# What people name by mistake, and what to do about it.
_OTHER_FILES = {
    b"version https://git-lfs": "is a Git LFS pointer: fetch the model itself with `git lfs pull`",
    b"\xd6\xfd\xb2\x7e": "is an OpenFst graph: give the ARPA file that it was made from",
    b"PK\x03\x04": "is a zip archive or a PyTorch file, not a language model that lextree reads",
    b"blmt ": "is in IRSTLM's binary format: make ARPA of it with `compile-lm --text=yes`",
    b"Qblmt ": "is in IRSTLM's binary format: make ARPA of it with `compile-lm --text=yes`",
    b"SRILM_BINARY_NGRAM": "is in SRILM's binary format: make ARPA of it with `ngram -write-lm`",
}


def load_model(path: StrPath, *, encoding: str | None = None) -> LanguageModel:
    """Read our binary format, ARPA, or KenLM's or Sphinx's binary files, judging by content.

    A folder that has `language_model/` stands for the model in there, and the string "default"
    for the default US English model. A Hugging Face name, or its folder, is a causal neural model.
    `encoding` is for other toolkits' files that are not UTF-8.
    """
    # Each reader is imported only for its own files, which keeps the start of a command short.
    if path == "default":
        path = default_model_path("en-us.lm.bin")
    elif _is_neural(path):
        from lm.neural import NeuralLanguageModel

        return NeuralLanguageModel(path)
    elif Path(path).is_dir():
        from lm.formats.folders import find_model

        path = find_model(path)
    head = _head(path)
    if head.startswith(sphinx.MAGIC):
        return sphinx.read_sphinx(path, encoding)
    if head.startswith(arrayfile.MAGIC):
        from lm.formats.binary import read_binary

        return read_binary(path)
    if head.startswith(_KENLM):
        from lm.formats.kenlm_binary import read_kenlm

        return read_kenlm(path, encoding)
    if head.startswith(_SPHINX_DMP, 4):
        from lm.formats.sphinx_dmp import read_dmp

        return read_dmp(path, encoding)
    for mark, cause in _OTHER_FILES.items():
        if head.startswith(mark):
            raise InputError(cause, path)
    from lm.formats.arpa_reader import read_arpa

    return read_arpa(path, encoding)


def save_model(model: LanguageModel, path: StrPath) -> None:
    """Write atomically: ARPA if the name ends in `.arpa` or `.arpa.gz`, else our binary format."""
    from lm.formats.arpa_writer import write_arpa
    from lm.formats.binary import write_binary
    from lm.mixing.merging import as_backoff

    name = os.fspath(path).lower()
    if not name.endswith((".arpa", ".arpa.gz")):
        write_binary(model, path)
        return
    if (ngrams := as_backoff(model)) is None:
        cause = "ARPA holds only word n-grams: use another name, for the binary format"
        raise InputError(cause, path)
    if getattr(model, "kind", None) != BackoffModel.kind:
        log.info("%s: ARPA holds a mixture only approximately; the binary format is exact", path)
    write_arpa(ngrams, path, compress=name.endswith(".gz"))


def _is_neural(path: StrPath) -> bool:
    from _lextree.hub import is_hub_name

    has_network = Path(path, "config.json").is_file()
    return is_hub_name(path) or (has_network and not Path(path, "language_model").is_dir())


def _head(path: StrPath) -> bytes:
    """The first bytes of a file. A pipe cannot be read twice, so it is taken for ARPA."""
    is_file = path != "-" and Path(path).is_file()
    return bytes(packed.read_bytes(path, _HEAD_BYTES)) if is_file else b""
