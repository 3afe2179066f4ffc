"""The files of the default US English model, which the `pocketsphinx` wheel carries."""

from importlib.util import find_spec
from pathlib import Path

from _lextree.errors import InputError


def default_model_path(name: str) -> Path:
    """`en-us`, `cmudict-en-us.dict` or `en-us.lm.bin`, found without importing the package."""
    spec = find_spec("pocketsphinx")
    if spec is None or spec.origin is None:
        raise InputError("the default model is missing: pip install pocketsphinx")
    return Path(spec.origin).parent / "model" / "en-us" / name
