"""A transcript as its writer wrote it: its words, and which of them are not meant to be read."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lexicon.text_file import clean

# Scripts without spaces between words: each character of Han or kana counts as one.
_HAN = "\u3041-\u3096\u30a1-\u30fa\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_PIECE = re.compile(rf"([^\w\s]*[{_HAN}][ー々]*[^\w\s「『（“《]*|[^\s{_HAN}]+)(\s*)")
_HAS_WORD = re.compile(r"[^\W_]|[&%+=@§°$€£]")
_FEW_WORDS = r"[^\s\[\]()<>{}]+(?: [^\s\[\]()<>{}]+){0,3}"
_MARK = re.compile(
    rf"""\[\ ?{_FEW_WORDS.replace(" ", "[ ]")}\ ?\] | </?[^\s<>][^<>\n]{{0,60}}> | \{{[^\s{{}}]+\}}
    | \+\+\S+\+\+
    | (?<=\w)\(\d\)(?!\S)                 # SphinxTrain's choice of a pronunciation
    | \(?\b\d?\d:\d\d:\d\d(?:[.,]\d+)?\)?  # a time stamp
    """,
    re.VERBOSE,
)
_NAME = r"[^\W\da-z_][\w.'-]*"
_ASIDE = re.compile(
    rf"""(?: ^[-–—>\ \t]* | (?<=[.?!\]]\ ) ) {_NAME} (?:[ ](?:{_NAME}|\#?\d+)){{0,2}} [ ]?:(?!\S)
    | \b[A-Z][A-Z_]+(?:[ _]?\d+)?:(?!\S)
    | ^[a-z]+[ _]?\d+:(?!\S)
    | \({_FEW_WORDS.replace(" ", "[ ]")}\) | \[[^\[\]]{{1,300}}\]
    | ^\(?\d?\d:\d\d\)?
    """,
    re.VERBOSE | re.MULTILINE,
)


class Role(IntEnum):
    """Whether a written word is expected in the speech."""

    SPOKEN = 0
    #: Seldom read out: a speaker's label, `(laughs)`.
    ASIDE = 1
    #: Never read out, though it may stand for speech: `[inaudible]`, `<unk>`.
    MARK = 2


class Token(NamedTuple):
    """A written word. Loose punctuation belongs to the word beside it."""

    written: str
    space: str
    #: Without loose punctuation and marks; a mark itself keeps all.
    core: str
    role: Role


def split_transcript(text: str) -> list[Token]:
    """The written words of `text`, in order."""
    tokens: list[Token] = []
    waiting = ""
    for token in _pieces(text):
        if token.core:
            tokens.append(token._replace(written=waiting + token.written))
            waiting = ""
        elif tokens and not waiting and "\n" not in tokens[-1].space and not _opens(token.written):
            last = tokens[-1]
            tokens[-1] = last._replace(
                written=last.written + last.space + token.written, space=token.space
            )
        elif "\n" not in token.space:  # otherwise a rule, or a line of stars
            waiting += token.written + token.space
    return tokens


def _opens(punctuation: str) -> bool:
    return punctuation in ("(", "[", "«", "“", "„", "¿", "¡", ">>")


def _pieces(text: str) -> Iterator[Token]:
    roles = np.zeros(len(text), np.uint8)
    for role, pattern in ((Role.ASIDE, _ASIDE), (Role.MARK, _MARK)):
        for match in pattern.finditer(text):
            roles[match.start() : match.end()] = role
    marked = roles.tobytes()
    for match in _PIECE.finditer(text):
        written, space = match.groups()
        its_roles = marked[match.start(1) : match.end(1)]
        core = written
        if Role.MARK in its_roles:
            letters = zip(written, its_roles, strict=True)
            core = "".join(" " if role == Role.MARK else letter for letter, role in letters).strip()
        if _HAS_WORD.search(core):
            role = Role.ASIDE if Role.ASIDE in its_roles else Role.SPOKEN
            yield Token(written, space, clean(core), role)
        else:
            yield Token(written, space, written if _HAS_WORD.search(written) else "", Role.MARK)
