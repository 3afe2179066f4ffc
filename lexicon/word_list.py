"""Lists of names and terms to add to a recogniser."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from _lextree.errors import InputError, StrPath
from lexicon.dictionary import PhoneNames, Pronunciation, read_entries
from lexicon.text import fold

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
MAX_WEIGHT = 1e6


class NewWord(NamedTuple):
    """A word to add. With no pronunciations, the dictionary's are used, or guessed ones."""

    word: str
    pronunciations: tuple[Pronunciation, ...] = ()
    weight: float = 1.0


def read_word_list(
    path: StrPath, *, encoding: str | None = None, phones: Iterable[str] | None = None
) -> list[NewWord]:
    """Read lines of `word [phone...] [weight]`. The weight may also come before the phones.

    A word may be repeated, with another pronunciation. A line such as `Ada Lovelace` adds each
    of its words. `phones` are an acoustic model's, as for `read_dictionary`.
    """
    names = PhoneNames(phones)
    spellings: dict[str, str] = {}
    spoken: dict[str, list[Pronunciation]] = {}
    weights: dict[str, float] = {}
    for line, first, fields in read_entries(path, encoding):
        weight = _take_weight(fields, path, line)
        is_phrase = _is_phrase(fields, names)
        words = (word.strip(",;") for word in ([first, *fields] if is_phrase else [first]))
        for word in filter(None, words):
            key = fold(word)
            spellings.setdefault(key, word)
            if weight is not None:
                weights[key] = max(weight, weights.get(key, 0.0))
            if fields and not is_phrase:
                pronunciation = Pronunciation(names.read(word, fields, path, line))
                spoken.setdefault(key, []).append(pronunciation)
    return [
        NewWord(word, tuple(dict.fromkeys(spoken.get(key, ()))), weights.get(key, 1.0))
        for key, word in spellings.items()
    ]


def _take_weight(fields: list[str], path: StrPath, line: int) -> float | None:
    for place in (-1, 0):
        if fields and _NUMBER.fullmatch(fields[place]):
            written = fields.pop(place)
            weight = float(written.replace(",", "."))
            if not 0 < weight <= MAX_WEIGHT:
                cause = f"a weight must be above 0 and at most {MAX_WEIGHT:,.0f}: {written}"
                raise InputError(cause, path, line)
            return weight
    return None


def _is_phrase(fields: list[str], names: PhoneNames) -> bool:
    """Whether `fields` are more words. Phones with a slip among them are still taken for phones."""
    strangers = [field for field in fields if not names.is_phone(field)]
    words = [field for field in strangers if len(field) > 3 or not field.isupper()]
    return bool(words) and 2 * len(strangers) >= len(fields)
