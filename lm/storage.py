"""Loading and saving language models, whatever their format."""

from lexicon.errors import StrPath
from lexicon.support.default_model import default_model_path
from lm.formats import sphinx
from lm.interface import LanguageModel


def load_model(path: StrPath, *, encoding: str | None = None) -> LanguageModel:
    """Read a model."""
    if path == "default":
        path = default_model_path("en-us.lm.bin")
    return sphinx.read_sphinx(path)
