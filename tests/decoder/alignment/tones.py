"""A made-up language of one tone for each letter, and a user's own scorer that hears it.

Its recordings have exact word times, and an hour of them takes seconds to align.
"""

import random
import string

import numpy as np

RATE, STEP = 16000, 160
LETTERS = string.ascii_lowercase + "'"
#: In frames of 10 ms. A letter is a spike, as it is to a CTC model, and then silence.
SPIKE, SILENCE, SENTENCE_PAUSE = 2, 5, 50


class ToneScorer:
    """Label k is a tone of 100 (k + 2) Hz, and the blank is silence."""

    sample_rate, frame_rate = RATE, RATE / STEP

    def __init__(self, letters=LETTERS, language=None):
        self.units, self.language = ["<blank>", "|", *letters], language
        self.seconds_scored = 0.0

    def score(self, samples):
        self.seconds_scored += len(samples) / RATE
        frames = samples[: len(samples) // STEP * STEP].reshape(-1, STEP)
        levels = np.abs(np.fft.rfft(frames))[:, 2 : 2 + len(self.units)]
        levels[:, 0] = 2.0
        yield np.where(levels == levels.max(axis=1, keepdims=True), 0.0, -12.0)


def say(sentences, letters=LETTERS):
    """The samples of these strings, and the start and end of each word."""
    labels, times = [0] * SENTENCE_PAUSE, []
    for sentence in sentences:
        for word in sentence.split():
            start = len(labels)
            for letter in word:
                labels += [letters.index(letter) + 2] * SPIKE + [0] * SILENCE
            times.append((start / 100, (len(labels) - SILENCE) / 100))
            labels += [1] * SPIKE + [0] * SILENCE
        labels += [0] * SENTENCE_PAUSE
    cycles = (np.arange(len(letters) + 2)[:, None] + 2) * np.arange(STEP) / STEP
    tones = 0.2 * np.sin(2 * np.pi * cycles).astype(np.float32)
    tones[0] = np.random.default_rng(0).normal(0, 1e-3, STEP)
    loudness = np.random.default_rng(0).uniform(0.5, 1, (len(labels), 1)).astype(np.float32)
    return (tones[labels] * loudness).ravel(), times


def sentences(count, seed=0, letters=string.ascii_lowercase):
    generator = random.Random(seed)

    def word():
        return "".join(generator.choices(letters, k=generator.randint(4, 8)))

    return [" ".join(word() for _ in range(generator.randint(5, 9))) for _ in range(count)]
