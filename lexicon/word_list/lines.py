"""One line of a word list: `word [phone...] [weight]`, a phrase, or `written = as it sounds`."""

import re

from _lextree.errors import InputError, StrPath
from lexicon.dictionary import PhoneNames, Pronunciation, split_entry
from lexicon.word_list.entries import Term

NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
MAX_WEIGHT = 1e6
_VOWEL = re.compile("[aeiou]", re.IGNORECASE)
_LETTERS_A_PHONE = 4  # at most, as in "ough"


def parse_line(text: str, names: PhoneNames, path: StrPath, line: int) -> Term | None:
    """The entry on a line, unless it is a comment."""
    fields = split_entry(text, names.of_model)
    if "=" in " ".join(fields):
        return _sounds_like(" ".join(fields), path, line)
    if not fields:
        return None
    word = fields.pop(0)
    weight = _take_weight(fields, (-1, 0), path, line)
    if are_phones(word, fields, names):
        spoken = Pronunciation(names.read(word, fields, path, line))
        return Term(word.strip(",;") or word, weight=weight, pronunciations=(spoken,))
    words = " ".join(part.strip(",;") for part in (word, *fields))
    return Term(words, weight=weight) if words.strip() else None


def parse_weight(written: str, path: StrPath, line: int) -> float:
    """A weight, with a decimal point or comma."""
    weight = float(written.replace(",", ".")) if NUMBER.fullmatch(written) else 0.0
    if not 0 < weight <= MAX_WEIGHT:
        cause = f"a weight must be above 0 and at most {MAX_WEIGHT:,.0f}: {written}"
        raise InputError(cause, path, line)
    return weight


def are_phones(word: str, fields: list[str], names: PhoneNames) -> bool:
    """Whether `fields` say `word`, or are more words. Phones with a slip are still phones."""
    strangers = [field for field in fields if not names.is_phone(field)]
    if 2 * len(strangers) > len(fields) or not fields:
        return False
    if 2 * len(strangers) == len(fields):
        return not word.isupper() and all(len(each) <= 3 and each.isupper() for each in strangers)
    if len(fields) > 3 or not all(field.isascii() and field.isalpha() for field in fields):
        return True
    # What is left may be a short name or initials: Ng, Oh, R R.
    is_titled = all(field.istitle() for field in fields) and max(map(len, fields)) > 1
    lacks_a_vowel = _VOWEL.search(word) and not _VOWEL.search("".join(fields))
    return not (is_titled or lacks_a_vowel or len(word) > _LETTERS_A_PHONE * len(fields))


def _sounds_like(text: str, path: StrPath, line: int) -> Term:
    written, _, said = text.partition("=")
    fields = said.split()
    weight = _take_weight(fields, (-1,), path, line) if len(fields) > 1 else None
    if not (written.strip() and fields):
        raise InputError("expected how a term is written, =, and how it sounds", path, line)
    ways = " ".join(fields).replace('"', "").split("|")
    return Term(written.strip(), sounds_like=tuple(map(str.strip, ways)), weight=weight)


def _take_weight(
    fields: list[str], places: tuple[int, ...], path: StrPath, line: int
) -> float | None:
    for place in places:
        if fields and NUMBER.fullmatch(fields[place]):
            return parse_weight(fields.pop(place), path, line)
    return None
