"""Our own format: any kind of model, as named arrays in one memory-mapped file."""

from pathlib import Path

from _lextree.arrayfile import MAGIC, read_bundle, write_bundle
from _lextree.errors import InputError, StrPath
from lm.interface import LanguageModel
from lm.registry import pack_model, unpack_model

VERSION = 1
_CONTENT = "language model"


def write_binary(model: LanguageModel, path: StrPath) -> None:
    """Write atomically."""
    write_bundle(path, _CONTENT, VERSION, pack_model(model))


def read_binary(path: StrPath) -> LanguageModel:
    """Map a model. A damaged file or a newer version is refused."""
    with Path(path).open("rb") as stream:
        if stream.read(len(MAGIC)) != MAGIC:
            raise InputError("lextree's binary format is mapped, so decompress the file", path)
    _, bundle = read_bundle(path, _CONTENT, VERSION)
    try:
        return unpack_model(bundle)
    except InputError as error:
        raise InputError(error.cause, path) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"the language model is damaged ({error})", path) from None
