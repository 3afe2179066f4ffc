"""Spelling words in the labels of a CTC model."""

from lexicon.spelling.alphabet import Alphabet
from lexicon.spelling.files import read_labels

__all__ = ["Alphabet", "read_labels"]
