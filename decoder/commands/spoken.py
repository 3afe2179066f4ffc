"""A grammar as people speak it: they hesitate, and they stop half way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decoder.transcript import Word
from lexicon.vocabulary import END_ID, Vocabulary
from lm.grammar.model import Grammar, only_successors
from lm.interface import Successors

HESITATIONS = ("uh", "um", "er", "ah", "hmm")
_HESITATION_LOG_PROB = -6.0
#: Of stopping where the grammar has no end. Without it, the search would invent the missing words.
_UNFINISHED_LOG_PROB = -6.0


class Reading(NamedTuple):
    """What the grammar makes of a search's words."""

    #: Without the hesitations.
    words: tuple[Word, ...]
    is_complete: bool
    may_go_on: bool


class SpokenGrammar:
    """The language model of the search. It has the grammar's states, and only adds to its arcs."""

    def __init__(
        self, grammar: Grammar, hesitations: Sequence[str] = HESITATIONS, may_stop: bool = True
    ) -> None:
        self.grammar = grammar
        self.vocabulary = Vocabulary([*grammar.vocabulary, *hesitations])
        self._asides = {self.vocabulary.id(word): _HESITATION_LOG_PROB for word in hesitations}
        if may_stop:
            self._asides[END_ID] = _UNFINISHED_LOG_PROB

    def start(self) -> int:
        return self.grammar.start()

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps = list(map(self._step, states.tolist(), words.tolist()))
        log_probs = np.array([log_prob for log_prob, _ in steps], np.float32)
        return log_probs, np.array([state for _, state in steps], np.int64)

    def unigrams(self) -> np.ndarray:
        return np.full(len(self.vocabulary), -np.log(len(self.vocabulary)), np.float32)

    def successors(self, states: np.ndarray) -> Successors:
        return only_successors([self._asides | self.grammar.next_words(s) for s in states.tolist()])

    def read(self, words: Sequence[Word]) -> Reading:
        """Follow a path of this model through the grammar."""
        state, kept = self.start(), []
        for word in words:
            log_prob, following = self.grammar.step(state, self.vocabulary.id(word.word))
            if log_prob > -np.inf:
                state = following
                kept.append(word)
        next_words = self.grammar.next_words(state)
        is_complete = END_ID in next_words
        return Reading(tuple(kept), is_complete, may_go_on=len(next_words) > is_complete)

    def _step(self, state: int, word: int) -> tuple[float, int]:
        step = self.grammar.step(state, word)
        return (self._asides[word], state) if step[0] == -np.inf and word in self._asides else step
