"""Pronunciation dictionaries in the forms of CMU, Sphinx and Kaldi, and filler words."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from _lextree.cache import fingerprint
from _lextree.errors import InputError, StrPath, examples, log
from lexicon import default_dictionary
from lexicon.default_dictionary import DefaultDictionary
from lexicon.dictionary_file import MAX_PHONES as MAX_PHONES
from lexicon.dictionary_file import PhoneNames as PhoneNames
from lexicon.dictionary_file import check_length, evident_phones, take_log_prob, unknown_phone
from lexicon.dictionary_file import read_entries as read_entries
from lexicon.dictionary_file import split_entry as split_entry
from lexicon.text import fold, read_lines
from lexicon.vocabulary import SENTENCE_END, SENTENCE_START

# Kaldi lists silence and noise as words. Here they belong to the acoustic model.
_KALDI_FILLERS = {"!sil", "<sil>", "<unk>", "<eps>", "<noise>", "<spoken_noise>", "<s>", "</s>"}
_HEADER = re.compile(r"\W*words?\W+(?:prob\w*\W+)?(?:phones|phonemes|pronunciations?)\W*", re.I)
#: With more bad lines than this share, the file is for another model, or is no dictionary.
_TOLERATED = 0.05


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
        self._default: DefaultDictionary | None = None  # has the words that `_entries` lacks
        self._path: StrPath | None = None
        self._first_lines: dict[str, int] = {}  # of each phone, for messages
        for word, pronunciations in (entries or {}).items():
            for given in [pronunciations] if isinstance(pronunciations, str) else pronunciations:
                self._add(word, _checked(word, given))

    @property
    def phones(self) -> tuple[str, ...]:
        """The phones in use, sorted."""
        known = (pronunciation for entry in self._entries.values() for pronunciation in entry)
        used = {phone for phones, _ in known for phone in phones}
        return tuple(sorted(used | default_dictionary.PHONES if self._default else used))

    def check_phones(self, phones: Iterable[str]) -> None:
        """Refuse the dictionary if it uses a phone that is not among `phones`."""
        allowed = set(phones)
        if allowed.issuperset(self.phones):
            return
        for word, entry in self.items():
            for pronunciation in entry:
                if not allowed.issuperset(pronunciation.phones):
                    phone = next(phone for phone in pronunciation.phones if phone not in allowed)
                    line = self._first_lines.get(phone)
                    raise unknown_phone(phone, word, self._path if line else None, line)

    def extended(self, entries: Mapping[str, Iterable[Pronunciation | str]]) -> "Dictionary":
        """A copy that has these words and pronunciations too."""
        copy = Dictionary()
        copy._entries, copy._path = dict(self._entries), self._path
        copy._default, copy._first_lines = self._default, self._first_lines
        for word, pronunciations in Dictionary(entries).items():
            for pronunciation in pronunciations:
                copy._add(word, pronunciation)
        return copy

    def digest(self) -> str:
        """It changes when a word or its phones do, and needs no pass over the default words."""
        lines = (f"{word} {' '.join(p)}" for word, each in self._entries.items() for p, _ in each)
        return fingerprint([default_dictionary.path() if self._default else "", "\n".join(lines)])

    def _find(self, word: str) -> tuple[Pronunciation, ...]:
        if (entry := self._entries.get(word)) or not self._default:
            return entry or ()
        return tuple(map(Pronunciation, self._default.pronunciations(word)))

    def _add(self, word: str, new: Pronunciation) -> None:
        word = fold(word)
        entry = self._find(word)
        for index, old in enumerate(entry):
            if old.phones == new.phones:  # as when two entries differ only in stress
                self._entries[word] = (*entry[:index], max(old, new), *entry[index + 1 :])
                return
        self._entries[word] = (*entry, new)

    def __getitem__(self, word: str) -> Sequence[Pronunciation]:
        if entry := self._find(word) or self._find(fold(word)):
            return entry
        raise KeyError(word)

    def __contains__(self, word: object) -> bool:
        if not isinstance(word, str):
            return False
        key = word if word in self._entries else fold(word)
        return key in self._entries or bool(self._default and key in self._default)

    def __iter__(self) -> Iterator[str]:
        if not self._default:
            return iter(self._entries)
        return iter(dict.fromkeys([*self._default.words, *self._entries]))

    def __len__(self) -> int:
        if not self._default:
            return len(self._entries)
        return len(self._default.words) + sum(word not in self._default for word in self._entries)


def read_dictionary(
    path: StrPath | None = None, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> Dictionary:
    """Read lines of `word [probability] phone...`. With no path, the default US English ones.

    Stress digits are dropped. Given an acoustic model's `phones`, each phone is instead matched
    to one of those, with its stress or without, and in any case unless case tells them apart.
    A few bad lines in a large file are left out with a warning. More are refused.
    """
    dictionary = Dictionary()
    phones = None if phones is None else set(phones)
    if path is None:
        path, encoding = default_dictionary.path(), None
        if phones is None or phones >= default_dictionary.PHONES:
            dictionary._default, dictionary._path = DefaultDictionary(), path
            return dictionary
    dictionary._path = path
    lines = list(read_lines(path, encoding=encoding))
    evident = evident_phones(line for _, line in lines) if phones is None else ()
    names, faults = PhoneNames(phones, evident), []
    known = names.of_model or evident
    # A phone may be named 1, but not where every line starts with a probability.
    is_weighted = "1" in known and all(re.match(r"\S+\s+(?:1|\d?\.\d+)\s", x) for _, x in lines)
    named = 0
    for number, line in lines:
        word, *fields = split_entry(line, known) or [""]
        if not word or word.lower() in _KALDI_FILLERS or (number == 1 and _HEADER.fullmatch(line)):
            continue
        if fields and fields[0][0] + fields[0][-1] == "[]" and fields[0] not in known:
            del fields[0]  # how HTK is to print the word
        try:
            log_prob = take_log_prob(fields, () if is_weighted else known)
            spoken = names.read(word, fields, path, number)
        except InputError as error:
            faults.append(InputError(error.cause, path, number))
            continue
        if len(names) > named:
            named = len(names)
            dictionary._first_lines = dict.fromkeys(spoken, number) | dictionary._first_lines
        dictionary._add(word, Pronunciation(spoken, log_prob))
    _report(faults, len(lines), path)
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


def _report(faults: list[InputError], lines: int, path: StrPath) -> None:
    if len(faults) > _TOLERATED * lines:
        more = f"; {len(faults):,} of its {lines:,} lines are bad" if len(faults) > 1 else ""
        raise InputError(faults[0].cause + more, path, faults[0].line)
    if faults:
        causes = [f"line {fault.line}: {fault.cause}" for fault in faults]
        log.warning("%s: lines left out (%d): %s", path, len(faults), examples(causes))


def _checked(word: str, given: Pronunciation | str) -> Pronunciation:
    phones, log_prob = (given.split(), 0.0) if isinstance(given, str) else given
    check_length(word, phones)
    return Pronunciation(tuple(phones), log_prob)
