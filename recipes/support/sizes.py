"""How large a language model is."""

import tempfile
from pathlib import Path

from lm import LanguageModel, save_model


def kilobytes(model: LanguageModel) -> int:
    """Of its file in the binary format, with its vocabulary."""
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, Path(folder) / "model")
        return round((Path(folder) / "model").stat().st_size / 1000)
