"""Making a grammar from a file of any kind, from JSGF text, or from phrases."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

from _lextree.collector import no_collections
from _lextree.errors import InputError, StrPath
from lexicon.text import is_english
from lexicon.text_file import clean
from lm.grammar.automaton import FINAL, START, Automaton, spoken_words
from lm.grammar.files import read_text
from lm.grammar.fsg import fsg_automaton
from lm.grammar.model import Grammar

_LOOKS_LIKE_JSGF = re.compile(r"^\s*(#JSGF|(public\s*)?<[^\s<>]+>\s*=)", re.I | re.MULTILINE)
#: Marks of some other notation, which would be misread as one long phrase.
_MARKUP = re.compile(r"[|\[\]{}<>=\\]")


def as_grammar(
    source: Grammar | StrPath | Iterable[str], *, encoding: str | None = None
) -> Grammar:
    """The grammar in a file, or that of a list of phrases. A Grammar stays as it is."""
    if isinstance(source, Grammar):
        return source
    if isinstance(source, str | os.PathLike):
        return read_grammar(source, encoding=encoding)
    phrases = list(source) if isinstance(source, Iterable) else [source]
    if strangers := [phrase for phrase in phrases if not isinstance(phrase, str)]:
        kind = type(strangers[0]).__name__
        raise InputError(f"a grammar is a file or a list of strings, and cannot hold a {kind}")
    return Grammar(_phrase_automaton(list(enumerate(phrases, 1)), None))


def read_grammar(path: StrPath, *, encoding: str | None = None) -> Grammar:
    """Read JSGF, a Sphinx finite-state grammar, or a phrase on each line. The content tells which.

    `encoding` is for a file that does not show its own.
    """
    text, suffix = read_text(path, encoding), Path(path).suffix.lower()
    if suffix == ".jsgf" or _LOOKS_LIKE_JSGF.search(text):
        return _jsgf_grammar(text, path, encoding)
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    if lines and lines[0][1].upper().startswith("FSG_BEGIN"):
        return Grammar(fsg_automaton(lines, path, is_english(text)))
    if lines and (suffix == ".fsg" or lines[-1][1] == "FSG_END"):
        raise InputError("a finite-state grammar must begin with FSG_BEGIN", path, lines[0][0])
    return Grammar(_phrase_automaton(lines, path))


def parse_jsgf(text: str) -> Grammar:
    """The grammar in a string of JSGF. Its imports are looked for in the working folder."""
    return _jsgf_grammar(clean(text), None, None)


@no_collections()
def _jsgf_grammar(text: str, path: StrPath | None, encoding: str | None) -> Grammar:
    from lm.grammar.jsgf.compiler import jsgf_automaton  # only JSGF pays for the parser

    try:
        return Grammar(jsgf_automaton(text, path, encoding))
    except InputError as error:
        if error.path is None and error.line is not None:
            raise InputError(error.cause, "the grammar", error.line) from None
        raise


@no_collections()
def _phrase_automaton(lines: list[tuple[int, str]], path: StrPath | None) -> Automaton:
    english = is_english(" ".join(line for _, line in lines))
    phrases: dict[tuple[str, ...], None] = {}
    for number, line in lines:
        line = re.sub(r"\s#\s.*", "", line)
        if mark := _MARKUP.search(line):
            cause = f"a phrase cannot hold {mark[0]}, as {line[:40]!r} does: for rules, write JSGF"
            raise InputError(cause, path, number)
        if words := spoken_words(line, english):
            phrases[tuple(words)] = None
    automaton = Automaton(path)
    for phrase in phrases:
        automaton.connect(START, FINAL, phrase, -math.log(len(phrases)))
    return automaton
