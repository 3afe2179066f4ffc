"""Honest confidences with a small language model.

A lattice's posteriors only say which of the model's sentences fits best. Where the model has few,
one of them wins easily even if none was said, so each word's fit to the sound caps its confidence.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from acoustic.scorer import Scorer
from decoder.search import Search
from decoder.transcript import Transcript
from lm.interface import LanguageModel

if TYPE_CHECKING:
    from decoder.spotting.background import Levels

#: With this many words, a model has rivals enough for any sound.
_LARGE_VOCABULARY = 5000


def needs_check(model: LanguageModel | None) -> bool:
    """Whether the model is too small for its lattices' confidences to be trusted."""
    return model is not None and len(model.vocabulary) < _LARGE_VOCABULARY


class CheckedSearch:
    """A search that also notes the background's scores, and caps confidences with them."""

    def __init__(self, search: Search, scorer: Scorer) -> None:
        from decoder.commands.fit import Judge  # every first pass imports this module

        self.unchecked, self._judge = search, Judge(scorer)
        self._levels: list[Levels] = []

    def start(self, *, nbest: int = 0) -> None:
        self._levels = []
        self.unchecked.start(nbest=nbest)

    def advance(self, scores: np.ndarray) -> None:
        self.unchecked.advance(scores)
        self._levels.append(self._judge.background.levels(scores))

    def partial(self) -> Transcript:
        return self.unchecked.partial()

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        return self.unchecked.finish(lattice=lattice, nbest=nbest)

    def discounted(self, result: Transcript) -> Transcript:
        """The last utterance's result, with the confidences from its lattice capped."""
        if result.lattice is None or not self._levels:
            return result
        levels = self._levels[0].followed_by(self._levels[1:])
        return self._judge.discounted(result, result.lattice, levels)
