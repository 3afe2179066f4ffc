"""The small files of a model's folder: its JSON settings and its model card."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from _lextree.errors import InputError


class Preprocessing(NamedTuple):
    """What a model expects of its samples."""

    sample_rate: int
    normalize: bool  # to zero mean and unit variance


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})", path) from None


def read_settings(path: Path) -> dict[str, Any]:
    """A JSON object, which is empty if there is no such file."""
    settings = read_json(path) if path.exists() else {}
    if not isinstance(settings, dict):
        raise InputError("must hold a JSON object", path)
    return settings


def read_preprocessing(folder: Path) -> Preprocessing:
    path = folder / "processor_config.json"  # where transformers 5 saves a whole processor
    settings = read_settings(path).get("feature_extractor")
    if not isinstance(settings, dict):
        path = folder / "preprocessor_config.json"
        settings = read_settings(path)
    rate = settings.get("sampling_rate", 16000)
    if not (isinstance(rate, int | float) and 1000 <= rate <= 384_000):
        raise InputError(f"sampling_rate must be 1000 to 384000, not {rate!r}", path)
    if settings.get("feature_size", 1) != 1:
        raise InputError("the model takes spectral features, and it must take a waveform", path)
    return Preprocessing(int(rate), bool(settings.get("do_normalize", True)))


def card_language(folder: Path) -> str | None:
    """The language in the model card's front matter, if it names just one."""
    card = folder / "README.md"
    text = card.read_text("utf-8-sig", errors="replace") if card.is_file() else ""
    front_matter = re.match(r"\s*---\n(.*?\n)---", text, re.DOTALL)
    field = front_matter and re.search(r"^language:(.*\n(?:\s*- .*\n)*)", front_matter[1], re.M)
    codes = re.findall(r"\w[\w-]*", re.sub("#.*", "", field[1])) if field else []
    return codes[0] if len(codes) == 1 and codes[0] != "multilingual" else None
