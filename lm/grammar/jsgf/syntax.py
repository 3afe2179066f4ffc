"""From the text of a JSGF file to its rules."""

import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import lark

from _lextree.errors import InputError, StrPath, log
from lexicon.text import is_english
from lm.grammar.jsgf.rules import (
    NULL,
    VOID,
    Choice,
    Expansion,
    Reference,
    Repeat,
    Rule,
    RuleFile,
    Series,
    Tagged,
)

_HALF = math.log(0.5)
_SPECIAL_RULES: dict[str, Expansion] = {"NULL": NULL, "VOID": VOID}
_JAVA_FLOAT = re.compile(r"\s*\+?((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)[fFdD]?\s*")
_UNCLOSED = {'"': "quotation", "{": "tag", "<": "rule name", "/": "weight or comment"}
_TERMINALS = {
    "TOKEN": "a word",
    "RULE_NAME": "a <rule>",
    "GRAMMAR_NAME": "a name",
    **{"EQUAL": "=", "RPAR": ")", "RSQB": "]", "SEMICOLON": ";"},
}


def parse_rules(text: str, path: StrPath | None) -> RuleFile:
    """The rules of one file. What they refer to is not looked for yet."""
    builder = _Builder(path)
    try:
        header, name, imports, rules = builder.transform(_parser().parse(text)).children
    except lark.UnexpectedInput as error:
        raise InputError(f"syntax error: {_explained(error)}", path, error.line) from None
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None
    _, version, _, locale, *_ = str(header or "#JSGF V1.0;")[:-1].split() + [""] * 3
    if version.upper() != "V1.0":
        raise InputError("the header must begin with #JSGF V1.0", path, header.line)
    english = locale.lower().startswith("en") if locale else is_english(text)
    return RuleFile(path, name or "", imports, rules, builder.references, english)


@cache
def _parser() -> lark.Lark:
    return lark.Lark(Path(__file__).with_name("jsgf.lark").read_text("utf-8"), parser="lalr")


def _explained(error: lark.UnexpectedInput) -> str:
    if isinstance(error, lark.UnexpectedCharacters):
        kind = _UNCLOSED.get(error.char)
        return f"this {kind} is not closed" if kind else f"unexpected {error.char}"
    assert isinstance(error, lark.UnexpectedToken)
    if error.token.type == "EQUAL":
        return "unexpected =. Does the rule before it lack its ;?"
    found = "the end of the file" if error.token.type == "$END" else error.token[:40]
    if found[0] in _UNCLOSED and error.token.type in ("GRAMMAR_NAME", "TOKEN"):
        return f"this {_UNCLOSED[found[0]]} is not closed"
    allowed = error.accepts or error.expected
    expected = [name for terminal, name in _TERMINALS.items() if terminal in allowed]
    return f"expected {' or '.join(expected)}, not {found}"


class _Builder(lark.visitors.Transformer_NonRecursive):
    """Each method builds the rule of its name in `jsgf.lark` from that rule's children."""

    def __init__(self, path: StrPath | None) -> None:
        super().__init__(visit_tokens=False)
        self._path = path
        self.references: list[Reference] = []

    def declaration(self, children: list[lark.Token]) -> str:
        return str(children[0])

    def imports(self, names: list[Any]) -> list[Reference]:
        return [Reference(name[1:-1], name.line) for name in names]

    def rules(self, definitions: list[tuple[str, Rule]]) -> dict[str, Rule]:
        rules: dict[str, Rule] = {}
        for name, rule in definitions:
            if rules.setdefault(name, rule) is not rule:
                cause = f"<{name}> is already defined, on line {rules[name].line}"
                raise InputError(cause, self._path, rule.line)
        return rules

    def rule(self, children: list[Any]) -> tuple[str, Rule]:
        public, name, expansion = children
        if name[1:-1] in _SPECIAL_RULES or "." in name:
            raise InputError(f"a rule cannot be named {name}", self._path, name.line)
        return name[1:-1], Rule(expansion, public is not None, name.line)

    def choice(self, children: list[Any]) -> Expansion:
        alternatives: list[tuple[Any, Expansion]] = []
        for child in children:
            if isinstance(child, lark.Token):
                alternatives += [(None, phrase.strip()) for phrase in child.split("|")]
            else:
                alternatives.append(child)
        written = [weight for weight, _ in alternatives if weight is not None]
        if not written and len(alternatives) == 1:
            return alternatives[0][1]
        if 0 < len(written) < len(alternatives):
            where = f"{self._path or 'the grammar'}, line {written[0].line}"
            log.warning("%s: only some alternatives have weights, so the others get 1", where)
        weights = [1.0 if weight is None else self._weight(weight) for weight, _ in alternatives]
        if not 0 < (total := sum(weights)) < math.inf:
            cause = "the weights of a set of alternatives must have a finite sum above 0"
            raise InputError(cause, self._path, written[0].line)
        pairs = zip(alternatives, weights, strict=True)
        return Choice(tuple((body, math.log(w) - math.log(total)) for (_, body), w in pairs if w))

    def alternative(self, children: list[Any]) -> tuple[lark.Token | None, Expansion]:
        weight, *items = children
        parts = tuple(item for item in items if item is not NULL)
        if len(parts) > 1 and all(isinstance(part, str) for part in parts):
            return weight, " ".join(parts)
        return weight, parts[0] if len(parts) == 1 else Series(parts) if parts else NULL

    def token(self, children: list[lark.Token]) -> Expansion:
        return str(children[0])

    def quoted(self, children: list[lark.Token]) -> Expansion:
        return _unescaped(children[0][1:-1])

    def reference(self, children: list[Any]) -> Expansion:
        name = children[0][1:-1]
        if name in _SPECIAL_RULES:
            return _SPECIAL_RULES[name]
        self.references.append(Reference(name, children[0].line))
        return self.references[-1]

    def option(self, children: list[Expansion]) -> Expansion:
        return Choice(((children[0], _HALF), (NULL, _HALF)))

    def one_or_more(self, children: list[Expansion]) -> Expansion:
        return Repeat(children[0])

    def any_number(self, children: list[Expansion]) -> Expansion:
        return self.option([Repeat(children[0])])

    def tagged(self, children: list[Any]) -> Expansion:
        body, tag = children[0], _unescaped(children[1][1:-1]).strip()
        return Tagged(body, tag) if tag else body

    def _weight(self, written: lark.Token) -> float:
        if not (number := _JAVA_FLOAT.fullmatch(written[1:-1])):
            cause = f"a weight must be a number, 0 or more, not {written[:40]}"
            raise InputError(cause, self._path, written.line)
        return float(number[1])


def _unescaped(text: str) -> str:
    return re.sub(r'\\([\\"{}])', r"\1", text)
