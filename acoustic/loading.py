"""Finding out which kind of acoustic model a name or a folder stands for."""

import os
from pathlib import Path

from _lextree.errors import InputError, StrPath
from _lextree.hub import is_hub_name
from acoustic.gmm.model import AcousticModel
from acoustic.scorer import CheckedScorer, Scorer
from acoustic.sphinx.reading import load_acoustic_model

_NEURAL_FILES = ("config.json", "*.onnx", "onnx/*.onnx", "*.safetensors", "pytorch_model*.bin")


def load_scorer(
    model: Scorer | StrPath | None = None,
    *,
    language: str | None = None,
    encoding: str | None = None,
) -> Scorer:
    """The acoustic model in a folder or of a Hugging Face name; by default, the US English HMMs.

    A scorer of your own comes back with checks on its results.

    Args:
        language: Chooses the adapter of a multilingual neural model.
        encoding: Of a Sphinx folder's text files.
    """
    if isinstance(model, str | os.PathLike) and _is_neural(model):
        from acoustic.neural import load_neural_model

        return load_neural_model(model, language=language)
    if language is not None:
        raise InputError("a language can be chosen only as a multilingual neural model is loaded")
    if model is None or isinstance(model, str | os.PathLike):
        return load_acoustic_model(model, encoding=encoding)
    is_ours = isinstance(model, AcousticModel) or type(model).__module__.startswith("acoustic.")
    return model if is_ours else CheckedScorer(model)


def _is_neural(name: StrPath) -> bool:
    path = Path(name)
    if path.is_dir():
        has_neural_files = any(any(path.glob(pattern)) for pattern in _NEURAL_FILES)
        return has_neural_files and not (path / "mdef").exists()
    if path.exists():
        return path.suffix == ".onnx"
    return isinstance(name, str) and is_hub_name(name)
