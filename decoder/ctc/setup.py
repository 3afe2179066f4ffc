"""Gathering what a search is given: the alphabet, the trees, the weights and the beams."""

from typing import NamedTuple

import numpy as np

from _lextree.pools import NONE
from decoder.ctc.bonuses import Bonuses
from decoder.ctc.frames import Sieve
from decoder.ctc.listed import compile_list
from decoder.ctc.settings import CtcBeams
from decoder.ctc.state import CONTROL, FIRST, INSIDE, LABEL, LETTER, NO_LIMIT, Space
from decoder.ctc.trees import most_leaves
from decoder.ctc.vocabulary import SpelledVocabulary
from decoder.lookahead.lm_lookahead import trie_of
from decoder.search import Weights
from lexicon.spelling.alphabet import Alphabet, fold_letter
from lm.ngram.trie import empty_trie

#: A listed word may be spelled with labels this far down, and further by its bonus.
_REACH = 5.0


class Setup(NamedTuple):
    """A search changes none of this, so searches can share one."""

    alphabet: Alphabet
    vocabulary: SpelledVocabulary
    space: Space
    sieve: Sieve
    control: np.ndarray  # as it is when an utterance starts
    listed: tuple[str, ...]  # how each listed word is written
    is_open: bool
    weights: Weights
    beams: CtcBeams
    frame_rate: float


def make_setup(
    alphabet: Alphabet,
    vocabulary: SpelledVocabulary,
    bonuses: Bonuses,
    weights: Weights,
    beams: CtcBeams,
    *,
    is_open: bool = True,
    is_literal: bool = False,
    frame_rate: float = 50.0,
) -> Setup:
    """It takes time only for the listed words. The vocabulary's tree is shared.

    If it `is_literal`, words are parted at each boundary label and nowhere else.
    """
    listed = compile_list(bonuses, alphabet, vocabulary, weights.language_weight)
    has_words = (vocabulary.has_model or bool(bonuses.words)) and not is_literal
    ngrams = trie_of(vocabulary.model) or empty_trie()
    space = Space(*_label_tables(alphabet, has_words), vocabulary.nodes, listed, ngrams)

    control = np.zeros(1, CONTROL)
    control["language_weight"] = weights.language_weight
    control["insertion_penalty"] = weights.insertion_penalty
    if vocabulary.has_model:
        control["unknown_log_prob"] = weights.unknown_log_prob
        control["letter_log_prob"] = weights.letter_log_prob
    control["unknown"] = vocabulary.unknown
    control["unknown_unigram"] = vocabulary.unknown_unigram
    control["beam"], control["lattice_beam"] = beams.beam, beams.lattice_beam
    control["max_active"] = min(beams.max_active, NO_LIMIT)
    control["max_contexts"] = min(beams.max_contexts, NO_LIMIT)
    # A move within a word spells a space and a label. Each way to end it makes a record and a fork.
    longest = max(map(len, alphabet.texts))
    endings = vocabulary.most_leaves + most_leaves(listed.nodes) + 1
    control["rows_per_move"] = 2 * max(longest, endings) + 1
    control["has_spaces"] = not is_literal
    control["blank"], control["active"] = alphabet.blank, 1
    names = tuple(word.written for word in bonuses.words.values())
    sieve = _sieve(alphabet, beams, is_open, bonuses)
    return Setup(
        alphabet, vocabulary, space, sieve, control, names, is_open, weights, beams, frame_rate
    )


def _sieve(alphabet: Alphabet, beams: CtcBeams, is_open: bool, bonuses: Bonuses) -> Sieve:
    earned = [*(word.bonus for word in bonuses.words.values()), *bonuses.phrases.values()]
    reach = min(_REACH + max(earned), beams.beam) if earned else 0.0
    guards_boundary = is_open and not alphabet.has_pieces
    return Sieve(
        alphabet.blank,
        alphabet.boundary if guards_boundary and alphabet.boundary is not None else NONE,
        int(min(beams.max_labels, len(alphabet))),
        -float(beams.label_beam),
        -float(max(beams.label_beam, reach)),
        float(beams.boundary_beam),
    )


def _label_tables(alphabet: Alphabet, has_words: bool) -> tuple[np.ndarray, np.ndarray]:
    """The labels and their letters. With no words to find, only the labels part words."""
    labels = np.zeros(len(alphabet) + 1, LABEL)
    labels["end"] = np.cumsum([*map(len, alphabet.texts), 0])
    labels["first"][1:] = labels["end"][:-1]
    labels["place"] = [*alphabet.places, FIRST]
    if not has_words:
        labels["place"][labels["place"] != FIRST] = INSIDE
    letters = [(ord(letter), ord(fold_letter(letter))) for letter in "".join(alphabet.texts)]
    return labels, np.array(letters, LETTER)
