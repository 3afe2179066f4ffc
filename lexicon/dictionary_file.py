"""The lines of a pronunciation dictionary, and the names of its phones."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import dropwhile

from _lextree.errors import InputError, StrPath
from lexicon.text_file import clean, read_lines

MAX_PHONES = 200  # in one pronunciation

_COMMENT_STARTS = ("#", ";;", "//")
_TRAILING_COMMENT = re.compile(r"\s(?:#|;;).*")
# A spreadsheet ends cells with commas or semicolons, and may quote them.
_CELL_END = re.compile(r"(?<=.)(?:;|(?<!\d),|,(?!\d))(?!\s)")
_QUOTED_CELL = re.compile(r'(?<!\S)"([^"]*)"(?!\S)')
_HAS_MARKUP = re.compile('[#;,"]')
_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")
# Of whole numbers only 1, because SAMPA has phones named 2, 6 and 9.
_PROBABILITY = re.compile(r"-?\d*[.,]\d+(?:[eE][-+]?\d+)?|\d[eE][-+]?\d+|1")
_STRESSED_VOWEL = re.compile(r"(?:A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)
_TONED_VOWEL = re.compile(r"[A-Za-z]+[3-5]")


def split_entry(line: str, phones: Collection[str] = ()) -> list[str]:
    """The word and the other fields of a line: none for a comment or an empty row.

    The word loses the 2 of `word(2)`. What is among `phones` is never taken for punctuation.
    """
    if line.startswith(_COMMENT_STARTS):
        return []
    if _HAS_MARKUP.search(line):
        line = _without_markup(line, phones)
    fields = line.split() if line.strip(" \t,;") else []
    if fields and fields[0][-1] == ")":
        fields[0] = _VARIANT_NUMBER.sub("", fields[0])
    return fields


def read_entries(path: StrPath, encoding: str | None) -> Iterator[tuple[int, str, list[str]]]:
    """Line number, word and other fields of each entry."""
    for number, line in read_lines(path, encoding=encoding):
        if fields := split_entry(line):
            yield number, fields[0], fields[1:]


def evident_phones(lines: Iterable[str]) -> set[str]:
    """With no model to ask: the fields after a line's word and numbers, but for its last."""
    inner: set[str] = set()
    for line in lines:
        if not line.startswith(_COMMENT_STARTS):
            word, *fields = _TRAILING_COMMENT.sub("", line).split()
            if not (_HAS_MARKUP.search(word) or _QUOTED_CELL.search(line)):
                inner.update(list(dropwhile(_PROBABILITY.fullmatch, fields))[:-1])
    return {field for field in inner if field[0] + field[-1] != "[]"}


def take_log_prob(fields: list[str], phones: Collection[str]) -> float:
    """Remove the numbers that Kaldi puts before the phones. Only the first is about the word."""
    numbers = []
    while fields and fields[0] < "A" and _PROBABILITY.fullmatch(fields[0]):
        if fields[0] == "1" and "1" in phones:
            break
        numbers.append(fields.pop(0))
    if not numbers:
        return 0.0
    probability = float(numbers[0].replace(",", "."))
    if not 0 < probability <= 1:
        raise InputError(f"a probability must be above 0 and at most 1: {numbers[0]}")
    return math.log(probability)


class PhoneNames(dict[str, str]):
    """From phones as a file writes them to those of a model, if there is one.

    With no model, `evident` phones that show tones keep all their digits.
    """

    def __init__(self, phones: Iterable[str] | None, evident: Iterable[str] = ()) -> None:
        # A binary model's names have not been through the reader of text files.
        self._allowed = None if phones is None else {clean(phone): phone for phone in phones}
        self._by_case = {name.lower(): phone for name, phone in (self._allowed or {}).items()}
        if len(self._by_case) < len(self._allowed or ()):  # case tells this model's phones apart
            self._by_case = {}
        self._has_tones = any(map(_TONED_VOWEL.fullmatch, evident))

    @property
    def of_model(self) -> Collection[str]:
        """The model's phones, as a text file would spell them."""
        return self._allowed or ()

    def is_phone(self, written: str) -> bool:
        """Whether the model has this phone. With no model, whether it is short enough for one."""
        return len(written) <= 3 if self._allowed is None else self._find(written) is not None

    def _find(self, written: str) -> str | None:
        is_stressed = _STRESSED_VOWEL.fullmatch(written) and not self._has_tones
        unstressed = written[:-1] if is_stressed else written
        if self._allowed is None:
            return unstressed
        found = (
            self._allowed.get(name) or self._by_case.get(name.lower())
            for name in (written, unstressed)
        )
        return next(filter(None, found), None)

    def read(self, word: str, fields: list[str], path: StrPath, line: int) -> tuple[str, ...]:
        """The phones of one entry."""
        check_length(word, fields, path, line)
        try:
            return tuple(map(self.__getitem__, fields))
        except KeyError as error:
            raise unknown_phone(error.args[0], word, path, line) from None

    def __missing__(self, written: str) -> str:
        if (phone := self._find(written)) is None:
            raise KeyError(written)
        return self.setdefault(written, phone)


def unknown_phone(phone: str, word: str, path: StrPath | None, line: int | None) -> InputError:
    """The error for a phone that the acoustic model lacks."""
    return InputError(f"the acoustic model has no phone {phone[:80]} (in {word[:80]})", path, line)


def check_length(
    word: str, phones: Sequence[str], path: StrPath | None = None, line: int | None = None
) -> None:
    """Refuse a pronunciation that is empty or too long."""
    if not 0 < len(phones) <= MAX_PHONES:
        count = f"more than {MAX_PHONES}" if phones else "no"
        raise InputError(f"{word[:80]} has {count} phones", path, line)


def _without_markup(line: str, phones: Collection[str]) -> str:
    word, *fields = line.split()
    for place, field in enumerate(fields):
        if field.startswith(("#", ";;")) and field not in phones:
            del fields[place:]
            break
    marked = [field for field in fields if _HAS_MARKUP.search(field)]
    if marked and all(field in phones for field in marked) and not re.search("[,;]", word):
        return " ".join([word, *fields])
    return _QUOTED_CELL.sub(r"\1", _CELL_END.sub(" ", _TRAILING_COMMENT.sub("", line)))
