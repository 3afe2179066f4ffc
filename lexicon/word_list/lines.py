"""One line of a word list: `word [phone...] [weight]`, a phrase, or `written = as it sounds`."""

import re

from _lextree.errors import InputError, StrPath
from lexicon.dictionary import PhoneNames, Pronunciation, split_entry
from lexicon.word_list.entries import Term

NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
MAX_WEIGHT = 1e6
_BULLET = re.compile(r"^(?:[-*•]|\d+[.)])\s+(?=\S)")
_WEIGHT_AFTER_COLON = re.compile(rf"(?<=\D):(?=\s*{NUMBER.pattern}$)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")
_VOWEL = re.compile("[aeiou]", re.IGNORECASE)
_LETTERS_A_PHONE = 4  # at most, as in "ough"


def parse_line(text: str, names: PhoneNames, path: StrPath, line: int) -> list[Term]:
    """The entries on a line: one, none in a comment, or several between commas."""
    text = _WEIGHT_AFTER_COLON.sub(" ", _BULLET.sub("", text.strip()))
    fields = split_entry(text, names.of_model)
    if "=" in " ".join(fields):
        return [_sounds_like(" ".join(fields), path, line)]
    if not fields:
        return []
    word = fields.pop(0)
    weight = _take_weight(fields, (-1, 0), path, line)
    if are_phones(word, fields, names):
        spoken = Pronunciation(names.read(word, fields, path, line))
        return [Term(word.strip(",;") or word, weight=weight, pronunciations=(spoken,))]
    return [Term(entry, weight=weight) for entry in _between_commas(text, [word, *fields])]


def parse_weight(written: str, path: StrPath, line: int | None) -> float:
    """A weight, with a decimal point or comma."""
    if _THOUSANDS_OR_DECIMALS.fullmatch(written):
        raise InputError(
            f"a weight has thousands or decimals after its comma: {written}", path, line
        )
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


def _between_commas(text: str, words: list[str]) -> list[str]:
    """The `words` of a line, grouped as its commas and semicolons group them."""
    entries, rest = [""], text
    for word in filter(None, (word.strip(",;") for word in words)):
        gap, _, rest = rest.partition(word)
        if re.search("[,;]", gap):
            entries.append("")
        entries[-1] += f" {word}"
    return [entry.strip() for entry in entries if entry]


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
