"""Recordings of any format, rate and length, as mono float32 at the rate that a model wants."""

from acoustic.audio.recordings import Recording, find_recordings
from acoustic.audio.source import STANDARD_INPUT, Audio, read_audio

__all__ = ["STANDARD_INPUT", "Audio", "Recording", "find_recordings", "read_audio"]
