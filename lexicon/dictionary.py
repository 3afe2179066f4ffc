"""Pronunciation dictionaries in the forms of CMU, Sphinx and Kaldi, and filler words."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from _lextree.default_model import default_model_path
from _lextree.errors import InputError, StrPath
from lexicon.text import fold, read_lines
from lexicon.vocabulary import SENTENCE_END, SENTENCE_START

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
# Kaldi lists silence and noise as words. Here they belong to the acoustic model.
_KALDI_FILLERS = {"!sil", "<sil>", "<unk>", "<eps>", "<noise>", "<spoken_noise>", "<s>", "</s>"}


class Pronunciation(NamedTuple):
    """One way to say a word, and its natural log probability given the word."""

    phones: tuple[str, ...]
    log_prob: float = 0.0


class Dictionary(Mapping[str, Sequence[Pronunciation]]):
    """Words and their pronunciations. Words are kept in lower case, and found in any case.

    A pronunciation may be given as a string: `Dictionary({"either": ["IY DH ER", "AY DH ER"]})`.
    """

    def __init__(self, entries: Mapping[str, Iterable[Pronunciation | str]] | None = None) -> None:
        self._entries: dict[str, tuple[Pronunciation, ...]] = {}
        self._path: StrPath | None = None
        self._first_lines: dict[str, int] = {}  # of each phone, for messages
        for word, pronunciations in (entries or {}).items():
            for given in [pronunciations] if isinstance(pronunciations, str) else pronunciations:
                self._add(word, _checked(word, given))

    @property
    def phones(self) -> tuple[str, ...]:
        """The phones in use, sorted."""
        known = (pronunciation for entry in self._entries.values() for pronunciation in entry)
        return tuple(sorted({phone for phones, _ in known for phone in phones}))

    def check_phones(self, phones: Iterable[str]) -> None:
        """Refuse the dictionary if it uses a phone that is not among `phones`."""
        allowed = set(phones)
        for word, entry in self._entries.items():
            for pronunciation in entry:
                if not allowed.issuperset(pronunciation.phones):
                    phone = next(phone for phone in pronunciation.phones if phone not in allowed)
                    line = self._first_lines.get(phone)
                    raise unknown_phone(phone, word, self._path if line else None, line)

    def extended(self, entries: Mapping[str, Iterable[Pronunciation | str]]) -> "Dictionary":
        """A copy that has these words and pronunciations too."""
        copy = Dictionary()
        copy._entries, copy._path = dict(self._entries), self._path
        copy._first_lines = self._first_lines
        for word, pronunciations in Dictionary(entries).items():
            for pronunciation in pronunciations:
                copy._add(word, pronunciation)
        return copy

    def _add(self, word: str, new: Pronunciation) -> None:
        word = fold(word)
        entry = self._entries.get(word, ())
        for index, old in enumerate(entry):
            if old.phones == new.phones:  # as when two entries differ only in stress
                self._entries[word] = (*entry[:index], max(old, new), *entry[index + 1 :])
                return
        self._entries[word] = (*entry, new)

    def __getitem__(self, word: str) -> Sequence[Pronunciation]:
        return self._entries.get(word) or self._entries[fold(word)]

    def __contains__(self, word: object) -> bool:
        return word in self._entries or (isinstance(word, str) and fold(word) in self._entries)

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def read_dictionary(
    path: StrPath | None = None, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> Dictionary:
    """Read lines of `word [probability] phone...`. With no path, the default US English ones.

    Stress digits are dropped. Given an acoustic model's `phones`, each phone is instead matched
    to one of those, with its stress or without and in any case, and refused if none fits.
    """
    if path is None:
        path, encoding = default_model_path("cmudict-en-us.dict"), None
    dictionary, names = Dictionary(), PhoneNames(phones)
    dictionary._path = path
    for line, word, fields in read_entries(path, encoding):
        if word.lower() in _KALDI_FILLERS:
            continue
        log_prob = _take_log_prob(fields, path, line)
        known = len(names)
        spoken = names.read(word, fields, path, line)
        if len(names) > known:
            dictionary._first_lines = dict.fromkeys(spoken, line) | dictionary._first_lines
        dictionary._add(word, Pronunciation(spoken, log_prob))
    if not dictionary:
        raise InputError("the dictionary has no words", path)
    return dictionary


def read_fillers(path: StrPath, *, encoding: str | None = None) -> dict[str, str]:
    """The phone of each silence and noise word in a Sphinx `noisedict`."""
    fillers = {}
    for line, word, phones in read_entries(path, encoding):
        if len(phones) != 1:
            raise InputError(
                f"the filler {word} must have one phone, not {len(phones)}", path, line
            )
        if word.lower() not in (SENTENCE_START, SENTENCE_END):
            fillers[word] = phones[0]
    return fillers


def read_entries(path: StrPath, encoding: str | None) -> Iterator[tuple[int, str, list[str]]]:
    """Line number, word and other fields of each entry, without comments or the 2 of `word(2)`."""
    for number, line in read_lines(path, encoding=encoding):
        if line.startswith(_COMMENT_STARTS):
            continue
        if _HAS_MARKUP.search(line):
            line = _QUOTED_CELL.sub(r"\1", _CELL_END.sub(" ", _TRAILING_COMMENT.sub("", line)))
        if not line.strip(" \t,;"):
            continue
        word, *fields = line.split()
        yield number, _VARIANT_NUMBER.sub("", word) if word[-1] == ")" else word, fields


class PhoneNames(dict[str, str]):
    """From phones as a file writes them to those of a model, if there is one."""

    def __init__(self, phones: Iterable[str] | None) -> None:
        self._allowed = None if phones is None else tuple(phones)

    def is_phone(self, written: str) -> bool:
        """Whether the model has this phone. With no model, whether it is short enough for one."""
        return len(written) <= 3 if self._allowed is None else self._find(written) is not None

    def _find(self, written: str) -> str | None:
        unstressed = written[:-1] if _STRESSED_VOWEL.fullmatch(written) else written
        if self._allowed is None:
            return unstressed
        if written in self._allowed:
            return written
        by_case = {phone.lower(): phone for phone in self._allowed}
        return by_case.get(written.lower()) or by_case.get(unstressed.lower())

    def read(self, word: str, fields: list[str], path: StrPath, line: int) -> tuple[str, ...]:
        """The phones of one entry."""
        _check_length(word, fields, path, line)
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
    return InputError(f"the acoustic model has no phone {phone} (in {word})", path, line)


def _take_log_prob(fields: list[str], path: StrPath, line: int) -> float:
    """Remove the numbers that Kaldi puts before the phones. Only the first is about the word."""
    numbers = []
    while fields and fields[0] < "A" and _PROBABILITY.fullmatch(fields[0]):
        numbers.append(fields.pop(0))
    if not numbers:
        return 0.0
    probability = float(numbers[0].replace(",", "."))
    if not 0 < probability <= 1:
        raise InputError(f"a probability must be above 0 and at most 1: {numbers[0]}", path, line)
    return math.log(probability)


def _checked(word: str, given: Pronunciation | str) -> Pronunciation:
    phones, log_prob = (given.split(), 0.0) if isinstance(given, str) else given
    _check_length(word, phones)
    return Pronunciation(tuple(phones), log_prob)


def _check_length(
    word: str, phones: Sequence[str], path: StrPath | None = None, line: int | None = None
) -> None:
    if not 0 < len(phones) <= MAX_PHONES:
        count = f"more than {MAX_PHONES}" if phones else "no"
        raise InputError(f"{word[:80]} has {count} phones", path, line)
