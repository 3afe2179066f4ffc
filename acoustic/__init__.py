"""Sound: audio, features, tied-mixture HMMs, senone scores, training and adaptation."""

from acoustic.model import AcousticModel
from acoustic.sphinx.reading import load_acoustic_model
from acoustic.transform import FeatureTransform

__all__ = ["AcousticModel", "FeatureTransform", "load_acoustic_model"]
