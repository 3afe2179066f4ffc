"""Scores for the tests of the CTC search: random ones, and ones that say a text."""

import numpy as np

import lm

LETTERS = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz'"]
SENTENCES = [
    "the cat sat on the mat",
    "the dog sat on the log",
    "a cat saw the dog",
    "we went to new york",
    "the new work is done",
    "she saw a new jersey",
]


def small_model(order=3):
    return lm.train_model([sentence.split() for sentence in SENTENCES] * 3, order=order)


def log_softmax(logits):
    return logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)


def random_scores(seed, frames, labels, spread=2.5):
    return log_softmax(np.random.default_rng(seed).normal(0, spread, (frames, labels)))


def said(text, rival=None, margin=1.0, labels=LETTERS):
    """Log probabilities with two frames for each letter: itself, and a blank.

    Where `rival` differs, its letter comes second by `margin`. In either, `_` is no letter.
    """
    logits = np.full((2 * len(text), len(labels)), -25.0)
    logits[1::2, 0] = 0
    for place, letters in enumerate(zip(rival or text, text, strict=True)):
        for letter, logit in zip(letters, (-margin, 0), strict=True):
            logits[2 * place, 0 if letter == "_" else labels.index(letter.replace(" ", "|"))] = (
                logit
            )
    return log_softmax(logits).astype(np.float32)


def noisy(text, seed):
    """The same with much doubt, so that many paths are alive."""
    scores = said(text).clip(-7)
    return log_softmax(scores + np.random.default_rng(seed).normal(0, 2, scores.shape))
