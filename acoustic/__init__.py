"""Sound: audio, features, tied-mixture HMMs, senone scores, training and adaptation.

Recordings are read by `acoustic.audio`, and models are made by `acoustic.training`.
"""

from acoustic.features.front_end import FrontEnd
from acoustic.model import AcousticModel
from acoustic.sphinx.reading import load_acoustic_model
from acoustic.transform import FeatureTransform

__all__ = ["AcousticModel", "FeatureTransform", "FrontEnd", "load_acoustic_model"]
