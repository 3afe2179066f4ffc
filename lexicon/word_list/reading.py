"""Reading word lists."""

import json
import os
import re
from collections.abc import Iterable, Sequence

from _lextree.errors import InputError, StrPath, log
from lexicon.dictionary import PhoneNames
from lexicon.text import read_lines
from lexicon.word_list.entries import NewWord, Term, WordList
from lexicon.word_list.lines import parse_line, parse_weight
from lexicon.word_list.tables import read_table

#: A word list, its entries, or its file.
Words = WordList | Iterable[Term | NewWord | str] | StrPath


def read_terms(
    path: StrPath, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> list[Term]:
    """Read a table with a header, a JSON list, or lines that each end in an optional weight.

    A line is `word [phone...]`, a phrase, or `how it is written = how it sounds`. `phones` are an
    acoustic model's, as for `read_dictionary`.
    """
    names, lines = PhoneNames(phones), list(read_lines(path, encoding=encoding))
    terms = _read_json(lines, path)
    if terms is None:
        terms = read_table(lines, names, path)
    if terms is None:
        terms = [term for line, text in lines for term in parse_line(text, names, path, line)]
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


def _read_json(lines: Sequence[tuple[int, str]], path: StrPath) -> list[Term] | None:
    """A list of entries, or an object with their weights. None if the lines are not JSON."""
    text = "\n".join(text for _, text in lines).strip()
    if not re.match(r'[\[{]\s*["{\[]', text):
        return None
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})", path) from None
    if isinstance(content, list) and all(isinstance(entry, str) for entry in content):
        return [Term(entry) for entry in content if entry.strip()]
    if isinstance(content, dict) and all(isinstance(n, int | float) for n in content.values()):
        weights = {entry: parse_weight(str(n), path, None) for entry, n in content.items()}
        return [Term(entry, weight=weight) for entry, weight in weights.items() if entry.strip()]
    raise InputError("a word list in JSON is a list of strings, or an object of weights", path)
