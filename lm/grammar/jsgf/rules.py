"""What a JSGF file says, as a tree."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from _lextree.errors import StrPath


class Reference(NamedTuple):
    """A rule's name as it is written, without its angle brackets."""

    name: str
    line: int


class Series(NamedTuple):
    """One after another. With no parts it is `<NULL>`."""

    parts: tuple[Expansion, ...]


class Choice(NamedTuple):
    """Alternatives, each with its log probability. With none it is `<VOID>`."""

    alternatives: tuple[tuple[Expansion, float], ...]


class Repeat(NamedTuple):
    """Once or more."""

    body: Expansion


class Tagged(NamedTuple):
    body: Expansion
    tag: str


#: A string is a token.
Expansion = str | Reference | Series | Choice | Repeat | Tagged
NULL, VOID = Series(()), Choice(())


class Rule(NamedTuple):
    expansion: Expansion
    is_public: bool
    line: int


@dataclass(eq=False)
class RuleFile:
    """One grammar, as JSGF calls it: a name, imports and rules."""

    path: StrPath | None
    name: str
    imports: list[Reference]
    rules: dict[str, Rule]
    #: Every use of a rule.
    references: list[Reference]
    is_english: bool
