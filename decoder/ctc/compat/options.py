"""What pyctcdecode's arguments are in our terms."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from _lextree.errors import InputError
from decoder.ctc.bonuses import Bonuses, ListedWord
from decoder.ctc.settings import CtcBeams
from decoder.ctc.setup import Setup, make_setup
from decoder.ctc.vocabulary import SpelledVocabulary
from decoder.search import Weights
from lexicon.spelling import Alphabet
from lexicon.text import fold
from lm.formats.folders import Attributes

_BOUNDARY_BEAM = 1.5  # narrow, since unknown words are dear with its weights
_LETTERS_PER_OFFSET = 20
_SHORT_LIST = 100  # a longer list of hotwords shares the weight of this many
_UNKNOWN_SHARE = 0.5  # of the weight, for a hotword that gains much already by becoming known


class Options(NamedTuple):
    """The arguments of one call, and the weights at the time."""

    beam_width: int
    beam_prune_logp: float
    token_min_logp: float
    prune_history: bool
    hotwords: tuple[str, ...]
    hotword_weight: float
    attributes: Attributes | None

    def setup(self, alphabet: Alphabet, vocabulary: SpelledVocabulary) -> Setup:
        """What a search needs, to honour them."""
        if not (self.beam_width >= 1 and self.beam_prune_logp <= 0):
            raise InputError("beam_width must be 1 or more, and beam_prune_logp 0 or less")
        beams = CtcBeams(
            beam=-self.beam_prune_logp,
            label_beam=max(-self.token_min_logp, 0.0),
            boundary_beam=_BOUNDARY_BEAM,
            max_labels=self.beam_width,
            max_active=self.beam_width,
            max_contexts=self.beam_width,
            lattice_beam=0.0 if self.prune_history else -self.beam_prune_logp,
        )
        bonuses = self._bonuses(vocabulary)
        return make_setup(alphabet, vocabulary, bonuses, self._weights(), beams, is_literal=True)

    def _weights(self) -> Weights:
        """pyctcdecode charges its offset once a word, so it gains by joining unknown words.

        We charge by the letter.
        """
        alpha, beta, offset, _ = map(float, self.attributes or Attributes(0, 0, 0))
        per_letter = offset * math.log(10) / _LETTERS_PER_OFFSET
        return Weights(language_weight=alpha, insertion_penalty=-beta, letter_log_prob=per_letter)

    def _bonuses(self, vocabulary: SpelledVocabulary) -> Bonuses:
        """Each word of a phrase is a hotword of its own."""
        if not math.isfinite(self.hotword_weight):
            raise InputError(f"hotword_weight must be a finite number, not {self.hotword_weight}")
        words = {fold(word): word for phrase in self.hotwords for word in phrase.split()}.values()
        weight = self.hotword_weight * min(_SHORT_LIST / max(len(words), 1), 1)

        def bonus(word: str) -> float:
            is_new = vocabulary.has_model and not vocabulary.id(word)
            return weight * _UNKNOWN_SHARE if is_new else weight

        return Bonuses({word: ListedWord(word, (), bonus(word)) for word in words if weight}, {})


def as_hotwords(hotwords: Iterable[str] | None) -> tuple[str, ...]:
    """One string is one hotword, not a list of letters."""
    return () if hotwords is None else (hotwords,) if isinstance(hotwords, str) else tuple(hotwords)
