"""Honest confidences with a small language model.

A lattice's posteriors only say which of the model's sentences fits best. Where the model has few,
one of them wins easily even if none was said, so each word's fit to the sound caps its confidence.
"""

from typing import Any

import numpy as np

from acoustic.scorer import Scorer
from decoder.commands.fit import Judge
from decoder.search import Search
from decoder.spotting.background import Levels
from decoder.transcript import Transcript
from lm.interface import LanguageModel

#: With this many words, a model has rivals enough for any sound.
_LARGE_VOCABULARY = 5000


def needs_check(model: LanguageModel | None) -> bool:
    """Whether the model is too small for its lattices' confidences to be trusted."""
    return model is not None and len(model.vocabulary) < _LARGE_VOCABULARY


class CheckedSearch:
    """A search that also notes the background's scores, and caps confidences with them."""

    def __init__(self, search: Search, scorer: Scorer) -> None:
        self._search, self._judge = search, Judge(scorer)
        self._levels: list[Levels] = []

    def start(self, *, nbest: int = 0) -> None:
        self._levels = []
        self._search.start(nbest=nbest)

    def advance(self, scores: np.ndarray) -> None:
        self._search.advance(scores)
        self._levels.append(self._judge.background.levels(scores))

    def partial(self) -> Transcript:
        return self._search.partial()

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        return self._search.finish(lattice=lattice, nbest=nbest)

    def discounted(self, result: Transcript, lattice: Any) -> Transcript:
        """The last utterance's result, which has confidences from `lattice`, with those capped."""
        if lattice is None or not self._levels:
            return result
        levels = Levels(*map(np.concatenate, zip(*self._levels, strict=True)))
        return self._judge.discounted(result, lattice, levels)
