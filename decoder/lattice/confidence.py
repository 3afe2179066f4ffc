"""How likely each recognised word is to be right, from the posteriors of a lattice's links.

A posterior alone is too sure of itself. A logistic function corrects it, and adds what the words
around it show: errors come in runs, and some speech is hard throughout.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from decoder.lattice.word_graph import WordGraph
from decoder.transcript import Word

_DOUBT = 0.03  # bounds the log odds: the right word may not be in the lattice at all
_CERTAIN = np.log1p(1 / _DOUBT)
_NEARBY = 10  # words on each side
_PRIOR_WORDS, _PRIOR_ODDS = 2, 1.5  # steady the mean of a short utterance
_TICKS_PER_SECOND = 1000
_TICK_BITS = 40


def word_confidences(lattice: WordGraph, words: Sequence[Word]) -> np.ndarray:
    """The probability that each of `words` is right."""
    return 1 / (1 + np.exp(-evidence(lattice, words) @ lattice.calibration.coefficients))


def evidence(lattice: WordGraph, words: Sequence[Word]) -> np.ndarray:
    """For each word: 1, its log odds, the mean of its two neighbours', and that of all nearby."""
    if not words:
        return np.zeros((0, len(lattice.calibration.coefficients)))
    scale = lattice.calibration.flattening * lattice.posterior_scale
    posteriors = word_posteriors(lattice, words, lattice.posteriors(scale))
    odds, ones = np.log((posteriors + _DOUBT) / (1 - posteriors + _DOUBT)), np.ones(len(words))
    padded = np.pad(odds, 1, constant_values=_CERTAIN)
    window = np.ones(2 * _NEARBY + 1)
    total, count = (np.convolve(values, window)[_NEARBY:-_NEARBY] for values in (odds, ones))
    nearby = (total + _PRIOR_WORDS * _PRIOR_ODDS) / (count + _PRIOR_WORDS)
    return np.column_stack([ones, odds, (padded[:-2] + padded[2:]) / 2, nearby])


def word_posteriors(
    lattice: WordGraph, words: Sequence[Word], posteriors: np.ndarray
) -> np.ndarray:
    """For each word, the most that the links with its label weigh together at a moment of it."""
    ids = {label: index for index, label in enumerate(lattice.labels)}
    labels = np.array([ids.get(word.word, len(ids)) for word in words], np.int64)
    times = np.array([(word.start, word.end) for word in words]).reshape(-1, 2)
    links = np.flatnonzero(np.isin(lattice.words, labels))
    link_times = lattice.times[np.stack([lattice.sources[links], lattice.targets[links]], axis=1)]

    # One step function holds every label's weight over time, the labels one after another.
    edges = np.append(0, _spans(lattice.words[links], link_times))
    steps, step_of_edge = np.unique(edges, return_inverse=True)
    changes = np.append(0.0, np.outer(posteriors[links], (1, -1)))
    heights = np.cumsum(np.bincount(step_of_edge, changes))
    spans = np.searchsorted(steps, _spans(labels, times) - (0, 1), side="right")
    return np.clip([heights[first - 1 : end].max() for first, end in spans], 0.0, 1.0)


def _spans(labels: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Starts and ends as whole numbers, at least one apart, in a range of each label's own."""
    ticks = np.rint(times * _TICKS_PER_SECOND).clip(0, 2**_TICK_BITS - 2).astype(np.int64)
    ticks[:, 1] = np.maximum(ticks[:, 1], ticks[:, 0] + 1)
    return ticks + (labels.astype(np.int64)[:, None] << _TICK_BITS)
