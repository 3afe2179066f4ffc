"""Reading word lists."""

import os
from collections.abc import Iterable

from _lextree.errors import StrPath, log
from lexicon.dictionary import PhoneNames
from lexicon.text import read_lines
from lexicon.word_list.entries import NewWord, Term, WordList
from lexicon.word_list.lines import parse_line
from lexicon.word_list.tables import read_table

#: A word list, its entries, or its file.
Words = WordList | Iterable[Term | NewWord | str] | StrPath


def read_terms(
    path: StrPath, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> list[Term]:
    """Read a table with a header, or lines that each end in an optional weight.

    A line is `word [phone...]`, a phrase, or `how it is written = how it sounds`. `phones` are an
    acoustic model's, as for `read_dictionary`.
    """
    names, lines = PhoneNames(phones), list(read_lines(path, encoding=encoding))
    if (terms := read_table(lines, names, path)) is None:
        terms = [term for line, text in lines if (term := parse_line(text, names, path, line))]
    if not terms:
        log.warning("%s: the word list has no words", path)
    return terms


def read_word_list(
    path: StrPath, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> list[NewWord]:
    """The single words of `read_terms`, each once, with all its pronunciations."""
    return WordList(read_terms(path, encoding=encoding, phones=phones)).words


def as_word_list(
    words: Words | None, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> WordList:
    """The word list that any of its forms stands for."""
    if isinstance(words, WordList):
        return words
    if isinstance(words, str | os.PathLike):
        return WordList(read_terms(words, encoding=encoding, phones=phones))
    return WordList(() if words is None else words)
