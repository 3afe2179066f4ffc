"""The best sentences of a search, in the shape of pyctcdecode's beams."""

from typing import Any

import numpy as np

from decoder.ctc.results import Results
from decoder.ctc.traceback import best_sentences
from decoder.search import Weights

WordFrames = list[tuple[str, tuple[int, int]]]
#: The text, the language model's last state, each word's frames, the acoustic score, the total.
Beam = tuple[str, Any, WordFrames, float, float]


def output_beams(
    results: Results, first_final: int, weights: Weights, width: int, beam: float
) -> list[Beam]:
    """At most `width` distinct sentences within `beam` of the best, in order."""
    records = results.records
    paths, ends, scores = best_sentences(records, first_final, int(width), float(beam))
    used, places = np.unique(paths, return_inverse=True)
    found = records[used]
    frames = zip(found["start"].tolist(), found["end"].tolist(), strict=True)
    words = list(zip(results.spellings(found), frames, strict=True))
    states = found["state"].tolist()
    gains = weights.language_weight * found["language"] + found["bonus"] - weights.insertion_penalty
    # Each path ends with `</s>`, which is no word and pays no penalty.
    fused = np.add.reduceat(gains[places].astype(float), ends[:-1]) + weights.insertion_penalty

    beams, order = [], places.tolist()
    columns = ends[:-1].tolist(), ends[1:].tolist(), (scores - fused).tolist(), scores.tolist()
    for first, end, acoustic, score in zip(*columns, strict=True):
        spoken = [words[place] for place in order[first : end - 1]]
        text = " ".join([word for word, _ in spoken])
        beams.append((text, states[order[end - 1]], spoken, acoustic, score))
    return beams
