"""Sound: audio, features, tied-mixture HMMs, senone scores, training and adaptation.

Models are made by `acoustic.training`.
"""

from acoustic.audio import Audio, Recording, find_recordings
from acoustic.features.front_end import FrontEnd
from acoustic.model import AcousticModel
from acoustic.sphinx.reading import load_acoustic_model
from acoustic.transform import FeatureTransform

__all__ = [
    "AcousticModel",
    "Audio",
    "FeatureTransform",
    "FrontEnd",
    "Recording",
    "find_recordings",
    "load_acoustic_model",
]
