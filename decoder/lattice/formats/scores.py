"""The scores and scales of an SLF file, as our two scores and their weights."""

import math

import numpy as np

from decoder.lattice.formats import fields
from decoder.lattice.formats.parsing import Contents, Header, Rows
from decoder.search import Weights

MAX_NUMBER = 1e12  # a score below its negative means that the link is impossible


class Scales:
    """What each written score is multiplied by.

    `r` joins the acoustic score. `n` joins the language score, so that a new model replaces it.
    """

    def __init__(self, contents: Contents) -> None:
        self._header: Header = contents.header
        given = self._header.numbers
        self._base = given.get("base", math.e)
        self._language_weight = given.get("lmscale", Weights.language_weight)
        general, ngram = 1.0, 0.0
        if _is_used(contents, fields.NGRAM):
            if self._language_weight and _is_used(contents, fields.LANGUAGE):
                ngram = given.get("ngscale", 1.0) / self._language_weight
            else:
                general, ngram = 0.0, 1.0
                self._language_weight = given.get("ngscale", self._language_weight)
        self._acoustic = {
            fields.ACOUSTIC: given.get("acscale", 1.0),
            fields.PRONUNCIATION: given.get("prscale", 1.0),
        }
        self._language = {fields.LANGUAGE: general, fields.NGRAM: ngram}

    def weights(self) -> Weights:
        """The weights with which the file's own best path wins."""
        penalty = self._header.numbers.get("wdpenalty", 0.0)
        weights = {
            "language_weight": self._language_weight,
            "insertion_penalty": 0.0 - penalty * (math.log(self._base) if self._base else 1.0),
        }
        return Weights(**(self._header.ours.weights if self._header.ours else {}) | weights)

    def scores(self, rows: Rows) -> np.ndarray:
        """The acoustic and the language scores, in natural logs."""
        scores = np.zeros((2, len(rows.lines)))
        for total, scales in zip(scores, (self._acoustic, self._language), strict=True):
            for column, scale in scales.items():
                if scale:
                    total += scale * self._logs(rows, column)
        rows.refuse(~(scores.T < MAX_NUMBER), "the score is out of range")
        return scores

    def _logs(self, rows: Rows, column: int) -> np.ndarray:
        written = rows.numbers[:, column]
        if self._base == 0:
            rows.refuse(written < 0, "base=0 means probabilities, but one is negative")
        logs = np.log(written) if self._base == 0 else written * math.log(self._base)
        return np.where(np.isnan(logs), 0.0, logs)


def _is_used(contents: Contents, column: int) -> bool:
    parts = contents.nodes, contents.links
    return any((np.abs(rows.numbers[:, column]) > 0).any() for rows in parts)
