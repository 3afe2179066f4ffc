"""Lists of names, terms and phrases to add to a recogniser."""

from lexicon.word_list.entries import NewWord, Term, WordList
from lexicon.word_list.reading import Words, as_word_list, read_terms, read_word_list

__all__ = ["NewWord", "Term", "WordList", "Words", "as_word_list", "read_terms", "read_word_list"]
