"""Which files of a folder or a repository make a model, or why it cannot be used."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, examples
from _lextree.hub import CONFIG, safetensors_among
from acoustic.neural.exported import choose_export
from acoustic.neural.labels import LABEL_FILES
from acoustic.neural.settings import read_settings
from acoustic.neural.wav2vec2.architecture import MODEL_TYPES

_SMALL_FILES = {
    *LABEL_FILES,
    CONFIG,
    "README.md",
    "added_tokens.json",
    "preprocessor_config.json",
    "processor_config.json",
    "special_tokens_map.json",
    "tokenizer_config.json",
}
_EXAMPLE = "facebook/wav2vec2-base-960h"


class Contents(NamedTuple):
    """Either `weights` or `export`."""

    weights: list[str]
    export: str | None = None
    adapter: str | None = None  # the language whose adapter is last among the weights


def find_contents(folder: Path, files: Sequence[str], language: str | None) -> Contents:
    """`folder` need hold only the config.json of these files."""
    config = read_settings(folder / CONFIG)
    kind = config.get("model_type")
    if config.get("is_encoder_decoder") or kind == "whisper":
        raise InputError(
            f"is an encoder-decoder model ({kind}), which writes text by itself and gives no "
            f"scores for a search. Choose a CTC model, such as {_EXAMPLE}"
        )
    if kind in MODEL_TYPES and any(file.endswith(".safetensors") for file in files):
        _require_ctc(config.get("architectures"))
        adapter = _choose_adapter(files, language) if config.get("adapter_attn_dim") else None
        weights = safetensors_among(files)
        return Contents(weights + [f"adapter.{adapter}.safetensors"] * bool(adapter), None, adapter)
    if export := choose_export(files):
        return Contents([], export)
    if kind in MODEL_TYPES:
        safetensors_among(files)  # says what is wrong with the weights
    if kind is None:
        raise InputError(f"holds no neural model: it has no ONNX file, and no {CONFIG} of one")
    raise InputError(
        f"is a model of type {kind}, and lextree converts only {' and '.join(MODEL_TYPES)}, such "
        f"as {_EXAMPLE}. Another CTC model that takes a waveform works once exported to ONNX"
    )


def files_to_fetch(folder: Path, files: Sequence[str], language: str | None) -> list[str]:
    contents = find_contents(folder, files, language)
    has_binary = any(re.fullmatch(r"language_model/.*\.bin(ary)?", file) for file in files)
    extras = [
        file
        for file in files
        if file in _SMALL_FILES
        or (file.startswith("language_model/") and not (has_binary and ".arpa" in file))
        or (contents.export and file.startswith(contents.export))  # with its external data
    ]
    return extras + contents.weights


def _require_ctc(architectures: object) -> None:
    if isinstance(architectures, list) and architectures and "CTC" not in str(architectures):
        raise InputError(
            f"is a {architectures[0]}, with no CTC output layer. "
            f"Choose a model that was fine-tuned for recognition, such as {_EXAMPLE}"
        )


def _choose_adapter(files: Sequence[str], language: str | None) -> str | None:
    matches = (re.fullmatch(r"adapter\.(.+)\.safetensors", file) for file in files)
    languages = [match[1] for match in matches if match]
    if language is None or language in languages:
        return language
    if f"adapter.{language}.bin" in files:
        raise InputError(f"has the adapter for {language} only as a pickle; save it as safetensors")
    if not languages:
        return None
    near = [each for each in languages if each.startswith(language)]
    near = near or difflib.get_close_matches(language, languages) or languages
    raise InputError(f"has no adapter for the language {language}; it has {examples(near)}")
