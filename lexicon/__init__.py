"""Words: reading text, vocabularies and pronunciations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lexicon.dictionary import Dictionary, Pronunciation, read_dictionary
from lexicon.errors import InputError
from lexicon.references import read_references
from lexicon.text import read_sentences, tokenize
from lexicon.vocabulary import Vocabulary
from lexicon.word_list import NewWord, read_word_list

if TYPE_CHECKING:
    from lexicon.letter_to_sound import LetterToSound

__all__ = [
    "Dictionary",
    "InputError",
    "LetterToSound",
    "NewWord",
    "Pronunciation",
    "Vocabulary",
    "read_dictionary",
    "read_references",
    "read_sentences",
    "read_word_list",
    "tokenize",
]


def __getattr__(name: str) -> Any:
    # It needs numba, which is slow to import.
    if name == "LetterToSound":
        return import_module("lexicon.letter_to_sound").LetterToSound
    raise AttributeError(f"module 'lexicon' has no attribute {name!r}")
