"""From JSGF rules to an automaton.

A rule is built once for each state that it must lead to. A rule that ends in itself leads to the
same state again, so right recursion closes a loop, and any other kind shows as a new state.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from _lextree.errors import InputError, StrPath
from lm.grammar.automaton import FINAL, START, Automaton, Tags, spoken_words
from lm.grammar.jsgf.imports import Address, Library
from lm.grammar.jsgf.rules import Choice, Expansion, Reference, Repeat, RuleFile, Series, Tagged
from lm.grammar.jsgf.syntax import parse_rules

_HALF = math.log(0.5)


def jsgf_automaton(text: str, path: StrPath | None, encoding: str | None) -> Automaton:
    """The sentences of all the public rules in `text`. `encoding` is for the files it imports."""
    main = parse_rules(text, path)
    public = [name for name, rule in main.rules.items() if rule.is_public]
    if not public:
        raise InputError("the grammar has no public rule", path)
    compiler = _Compiler(Library(main, encoding), Automaton(path))
    for name in public:
        line = main.rules[name].line
        try:
            entry = compiler.entry((main, name), FINAL, ())
        except RecursionError:
            raise InputError(f"<{name}> is nested too deeply", path, line) from None
        except InputError as error:
            raise error if error.line else InputError(error.cause, path, line) from None
        compiler.automaton.connect(START, entry, (), -math.log(len(public)))
    return compiler.automaton


class _Scope(NamedTuple):
    """Where an expansion stands: its file, and the tags around it."""

    file: RuleFile
    tags: Tags


class _Compiler:
    def __init__(self, library: Library, automaton: Automaton) -> None:
        self._library, self.automaton = library, automaton
        self._entries: dict[tuple[Address, int, Tags], int] = {}
        self._under_way: dict[Address, int] = {}  # the target of each rule being built

    def entry(self, address: Address, target: int, tags: Tags) -> int:
        """The state from which the rule's sentences lead to `target`."""
        key = address, target, tags
        if key not in self._entries:
            file, name = address
            self._entries[key] = self.automaton.new_state()
            is_outermost = address not in self._under_way
            self._under_way[address] = target
            scope = _Scope(file, tags)
            self._link(file.rules[name].expansion, self._entries[key], target, 0.0, scope)
            if is_outermost:
                del self._under_way[address]
        return self._entries[key]

    def _link(
        self, expansion: Expansion, source: int, target: int, log_prob: float, scope: _Scope
    ) -> None:
        """Add the expansion's sentences between two states, with no arc into `source`."""
        connect, new_state = self.automaton.connect, self.automaton.new_state
        match expansion:
            case str(token):
                words = spoken_words(token, scope.file.is_english)
                connect(source, target, words, log_prob, scope.tags)
            case Series(()):
                connect(source, target, (), log_prob, scope.tags)
            case Series(parts):
                states = [source, *(new_state() for _ in parts[1:]), target]
                for part, (before, after) in zip(parts, pairwise(states), strict=True):
                    self._link(part, before, after, log_prob if before == source else 0.0, scope)
            case Choice(alternatives):
                for alternative, share in alternatives:
                    self._link(alternative, source, target, log_prob + share, scope)
            case Repeat(body):
                first, last = new_state(), new_state()
                connect(source, first, (), log_prob)
                self._link(body, first, last, 0.0, scope)
                connect(last, first, (), _HALF)
                connect(last, target, (), _HALF)
            case Tagged(body, tag):
                tags = scope.tags if tag in scope.tags else (*scope.tags, tag)
                self._link(body, source, target, log_prob, scope._replace(tags=tags))
            case Reference():
                connect(source, self._called(expansion, target, scope), (), log_prob)

    def _called(self, reference: Reference, target: int, scope: _Scope) -> int:
        address = self._library.address(scope.file, reference)
        if self._under_way.get(address, target) != target:
            cause = (
                f"<{reference.name}> is recursive, and more follows it. A rule may use itself only"
                " at its very end (right recursion): try * or +"
            )
            raise InputError(cause, scope.file.path, reference.line)
        return self.entry(address, target, scope.tags)
