"""Texts with several right readings, in NIST's notation: `i { um / uh / @ } think (so)`."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from _lextree.errors import InputError

MAX_NESTING = 50
_ALTERNATION = re.compile(r"\{[^{}]*/[^{}]*\}")
_TOKEN = re.compile(r"[{}]|[^\s{}]+")


class Choice(NamedTuple):
    """Any one of these readings is right. One may be empty."""

    readings: tuple[tuple["Item", ...], ...]


class OptionalWord(NamedTuple):
    """A word that counts as right when it is left out."""

    word: str


Item = str | OptionalWord | Choice


def parse_alternatives(text: str) -> list[Item]:
    """The words and choices of `text`. In a text with no choice, braces are only characters."""
    if not _ALTERNATION.search(text):
        return list(text.split())
    items: list[Item] = []
    # For each open brace: the items before it, and the readings that are complete.
    outer: list[tuple[list[Item], list[tuple[Item, ...]]]] = []
    for token in _TOKEN.findall(text):
        if token == "{":
            if len(outer) == MAX_NESTING:
                raise InputError(f"alternatives are nested more than {MAX_NESTING} deep")
            outer.append((items, []))
            items = []
        elif token == "}":
            if not outer:
                raise InputError("a } closes no alternatives")
            before, readings = outer.pop()
            before.append(_close(readings, items))
            items = before
        elif outer:
            for part in re.findall("/|[^/]+", token):
                if part == "/":
                    outer[-1][1].append(tuple(items))
                    items = []
                elif part != "@":
                    items.append(part)
        else:
            items.append(token)
    if outer:
        raise InputError("a { has no }")
    return items


def first_reading(items: Iterable[Item]) -> Iterator[str]:
    """The words, with the first reading of each choice."""
    for item in items:
        if isinstance(item, Choice):
            yield from first_reading(item.readings[0])
        else:
            yield item if isinstance(item, str) else item.word


def plain_reading(text: str) -> str:
    """`text` with the first of each group of alternatives."""
    if text.count("{") != text.count("}"):
        raise InputError("the braces of its alternatives do not pair up")
    return " ".join(first_reading(parse_alternatives(text)))


def _close(readings: list[tuple[Item, ...]], last: list[Item]) -> Item:
    if not readings and len(last) == 1 and isinstance(last[0], str):
        return f"{{{last[0]}}}"  # no choice, but a noise such as {breath}
    return Choice((*readings, tuple(last)))
