"""Making acoustic models: from a flat start, or by adapting one to transcribed speech."""

from acoustic.sphinx.writing import save_acoustic_model
from acoustic.training.settings import TrainingSettings
from acoustic.training.statistics import Pass
from acoustic.training.supervised import adapt_acoustic_model
from acoustic.training.trainer import train_acoustic_model

__all__ = [
    "Pass",
    "TrainingSettings",
    "adapt_acoustic_model",
    "save_acoustic_model",
    "train_acoustic_model",
]
