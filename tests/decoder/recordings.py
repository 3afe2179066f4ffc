"""Short real recordings, and the default recogniser, for the tests of whole transcription."""

from functools import cache

import numpy as np
import soundfile

from decoder import Recognizer

RATE = 16000
#: Clips of Debian's test data that the default model gets right with room to spare.
CARDS = {"001": "ten of clubs", "003": "seven of clubs", "004": "five five"}


@cache
def default_recognizer():
    return Recognizer()


def card_path(testdata, name):
    return testdata / "cards" / f"{name}.wav"


def card_samples(testdata, name):
    return soundfile.read(card_path(testdata, name), dtype="float32")[0]


def cards_at(testdata, starts, seconds, background=3e-3):
    """The clips, at these times in a recording of steady noise."""
    samples = np.random.default_rng(0).normal(0, background, seconds * RATE).astype(np.float32)
    for name, start in zip(CARDS, starts, strict=True):
        clip = card_samples(testdata, name)
        samples[round(start * RATE) :][: len(clip)] += clip
    return samples


def true_starts(testdata, starts):
    """When each word of `cards_at` begins, going by its own clip."""
    clips = (default_recognizer().transcribe(card_path(testdata, name)) for name in CARDS)
    return [at + word.start for at, clip in zip(starts, clips, strict=True) for word in clip.words]
