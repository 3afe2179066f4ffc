"""Finding the rule that a name stands for, in whichever file it is."""

import re
from pathlib import Path

from _lextree.errors import InputError
from lm.grammar.files import read_text
from lm.grammar.jsgf.rules import Reference, RuleFile
from lm.grammar.jsgf.syntax import parse_rules

_SUFFIXES = (".gram", ".jsgf")

#: A rule's file, and its name there.
Address = tuple[RuleFile, str]


class Library:
    """A grammar and all those that it uses, with every reference checked."""

    def __init__(self, main: RuleFile, encoding: str | None) -> None:
        self._encoding = encoding
        self._files = {main.name: main}
        self._addresses: dict[tuple[RuleFile, str], Address] = {}
        self._unchecked = [main]
        for file in self._unchecked:  # the list grows as files are read
            imported = [pair for name in file.imports for pair in self._imported(file, name)]
            for reference in file.references:
                if (file, reference.name) not in self._addresses:
                    self._addresses[file, reference.name] = self._find(file, reference, imported)

    def address(self, file: RuleFile, reference: Reference) -> Address:
        """The rule that `reference` means in `file`."""
        return self._addresses[file, reference.name]

    def _imported(self, file: RuleFile, statement: Reference) -> list[Address]:
        grammar, _, name = statement.name.rpartition(".")
        if not grammar:
            cause = "an import must be <grammar.rule> or <grammar.*>"
            raise InputError(cause, file.path, statement.line)
        source = self._file(grammar, file, statement)
        if name == "*":
            return [(source, name) for name, rule in source.rules.items() if rule.is_public]
        return [_public(source, name, file, statement)]

    def _find(self, file: RuleFile, reference: Reference, imported: list[Address]) -> Address:
        grammar, _, name = reference.name.rpartition(".")
        if name in file.rules and _is_called(file, grammar):
            return file, name
        found = {(one, rule) for one, rule in imported if rule == name and _is_called(one, grammar)}
        if len(found) > 1:
            names = " or ".join(sorted(f"<{source.name}.{name}>" for source, _ in found))
            cause = f"<{reference.name}> is ambiguous: write {names}"
            raise InputError(cause, file.path, reference.line)
        if found:
            return found.pop()
        if _is_called(file, grammar):
            raise InputError(f"the rule <{name}> is not defined", file.path, reference.line)
        # A name in full needs no import.
        return _public(self._file(grammar, file, reference), name, file, reference)

    def _file(self, grammar: str, user: RuleFile, reference: Reference) -> RuleFile:
        if grammar not in self._files:
            places = _places(grammar, user)
            path = next((place for place in places if place.is_file()), None)
            if path is None:
                cause = f"<{reference.name[:80]}> is not defined: there is no file {places[0]}"
                raise InputError(cause, user.path, reference.line)
            self._files[grammar] = parse_rules(read_text(path, self._encoding), path)
            self._files[grammar].name = grammar
            self._unchecked.append(self._files[grammar])
        return self._files[grammar]


def _places(grammar: str, user: RuleFile) -> list[Path]:
    """Where `a.b` may be: a/b, a.b or b, beside its user or at the root of its user's package."""
    folder = Path(user.path or "grammar").parent
    above = folder.resolve().parents[: user.name.count(".")]
    parts = re.sub(r"[/\\]", "_", grammar[:200]).split(".")
    stems = ["/".join(filter(None, parts)), ".".join(parts), parts[-1]]
    return [
        root / (stem + suffix)
        for stem in stems
        for root in (folder, *above[-1:])
        for suffix in _SUFFIXES
    ]


def _is_called(file: RuleFile, grammar: str) -> bool:
    """Whether `grammar` is the file's name, in full or without its package, or is left out."""
    return grammar in ("", file.name, file.name.rpartition(".")[2])


def _public(source: RuleFile, name: str, user: RuleFile, reference: Reference) -> Address:
    if name not in source.rules or not source.rules[name].is_public:
        fault = "public" if name in source.rules else "defined"
        cause = f"the rule <{name}> is not {fault} in {source.path}"
        raise InputError(cause, user.path, reference.line)
    return source, name
