"""Sphinx finite-state grammars."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable

from _lextree.errors import InputError, StrPath
from lm.grammar.automaton import FINAL, START, Automaton, spoken_words

_SHORT_FORMS = {"N": "NUM_STATES", "S": "START_STATE", "F": "FINAL_STATE", "T": "TRANSITION"}
_USAGES = {
    "NUM_STATES": "COUNT",
    "START_STATE": "STATE",
    "FINAL_STATE": "STATE",
    "TRANSITION": "FROM TO PROBABILITY [WORD]",
}
#: Silence and noise may stand anywhere, so an arc that takes one takes no word.
_FILLER = re.compile(r"<.*>|\[.*\]|\+\+.*\+\+")
_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")


def fsg_automaton(lines: Iterable[tuple[int, str]], path: StrPath, english: bool) -> Automaton:
    """From the numbered lines of a file, the first of which is `FSG_BEGIN`."""
    reader = _Reader(Automaton(path), english)
    number = 1
    for number, line in list(lines)[1:]:
        keyword, *fields = re.sub(r"\s#.*", "", line).split()
        keyword = _SHORT_FORMS.get(keyword.upper(), keyword.upper())
        try:
            if keyword == "FSG_END":
                return reader.finish()
            reader.take(keyword, fields)
        except InputError as error:
            raise InputError(error.cause, path, number) from None
    raise InputError("the file ends before FSG_END", path, number)


class _Reader:
    def __init__(self, automaton: Automaton, english: bool) -> None:
        self._automaton, self._english = automaton, english
        self._states: dict[int, int] = defaultdict(automaton.new_state)
        self._count = 0
        self._seen: set[str] = set()

    def take(self, keyword: str, fields: list[str]) -> None:
        if keyword not in _USAGES:
            raise InputError(f"expected {', '.join(_USAGES)} or FSG_END, not {keyword[:40]}")
        if len(fields) not in ((3, 4) if keyword == "TRANSITION" else (1,)):
            raise InputError(f"expected {keyword} {_USAGES[keyword]}")
        self._seen.add(keyword)
        if keyword == "NUM_STATES":
            self._count = _whole_number(fields[0])
        elif keyword == "START_STATE":
            self._automaton.connect(START, self._state(fields[0]), ())
        elif keyword == "FINAL_STATE":
            self._automaton.connect(self._state(fields[0]), FINAL, ())
        else:
            self._transition(*fields)

    def finish(self) -> Automaton:
        if missing := [keyword for keyword in _USAGES if keyword not in self._seen]:
            raise InputError(f"there is no {missing[0]} before FSG_END")
        return self._automaton

    def _transition(self, source: str, target: str, written: str, word: str = "") -> None:
        try:
            probability = float(written.replace(",", "."))
        except ValueError:
            probability = math.nan
        if not 0 < probability <= 1:
            raise InputError(f"a probability must be above 0 and at most 1, not {written[:40]}")
        word = "" if _FILLER.fullmatch(word) else _VARIANT_NUMBER.sub("", word)
        words = spoken_words(word, self._english)
        ends = self._state(source), self._state(target)
        self._automaton.connect(*ends, words, math.log(probability))

    def _state(self, written: str) -> int:
        if "NUM_STATES" not in self._seen:
            raise InputError("NUM_STATES must come first")
        if (state := _whole_number(written)) >= self._count:
            raise InputError(f"there is no state {state}: NUM_STATES is {self._count}")
        return self._states[state]


def _whole_number(written: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", written):
        raise InputError(f"expected a whole number, not {written[:40]}")
    return int(written)
