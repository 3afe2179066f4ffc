"""The ways in which numbers, abbreviations and symbols are read out. The speech chooses one."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice, pairwise, product

from lexicon.text import tokenize
from lexicon.transcripts.alternatives import Choice, first_reading
from lexicon.transcripts.english import UNITS
from lexicon.transcripts.spoken import scored_items

_MOST_READINGS = 16
_PUNCTUATION = "\"'“”„«»()[]*_.,;:!?…—–- "
_MONTH = re.compile(r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\W*", re.I)
_SCALE = re.compile("thousand|[mb]illion|trillion")
_CURRENCIES = {"$": "dollars", "€": "euros", "£": "pounds"}
_ROMAN = re.compile("(?=.)C{0,3}(?:XC|XL|L?X{0,3})(?:IX|IV|V?I{0,3})")
_ROMAN_DIGITS = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}
_NUMBERED = re.compile("chapter|part|book|act|scene|volume|section|canto|war", re.I)


def english_readings(before: str, written: str, after: str, *, has_case: bool) -> Iterator[str]:
    """Readings of `written` between those neighbours. Capitals count if the text `has_case`."""
    yield from _spelled_out(written)
    bare = written.strip(_PUNCTUATION)
    word = bare.lower()
    if word == "no" and after[:1].isdigit():
        yield "number"
    if before[-1:].isdigit():
        yield from UNITS.get(word, ())
    if before[:1] in _CURRENCIES and _SCALE.fullmatch(word):
        yield f"{word} {_CURRENCIES[before[0]]}"
    if _ROMAN.fullmatch(bare) and ((has_case and bare != "I") or _NUMBERED.fullmatch(before)):
        yield from (str(_roman(bare)), f"the {_roman(bare)}th")
    if has_case and re.fullmatch("[A-Z]{2,5}", bare):
        yield " ".join(word)
    if re.search("[0-9]", word):
        is_date = any(map(_MONTH.fullmatch, (before, after)))
        for form in _informal_numbers(word, is_date):
            yield from _spelled_out(form)


def foreign_readings(written: str, language: str) -> Iterator[str]:
    """Whole numbers, in the languages that num2words knows."""
    if digits := re.fullmatch("[0-9]{1,12}", written.strip(_PUNCTUATION)):
        from num2words import num2words

        for form in ("cardinal", "year", "ordinal"):
            try:
                yield num2words(int(digits[0]), lang=language, to=form)
            except (NotImplementedError, AttributeError, TypeError, KeyError, OverflowError):
                continue


@lru_cache(maxsize=1 << 14)
def _spelled_out(written: str) -> tuple[str, ...]:
    """What scoring takes for the same speech, and the letters as they stand."""
    choices: list[Iterable[str]] = [
        [" ".join(first_reading(each)) for each in item.readings]
        if isinstance(item, Choice)
        else first_reading([item])
        for item in scored_items(written, nist=False, verbatim=False, english=True)
    ]
    if not choices:
        return ()
    readings = map(" ".join, islice(product(*choices), _MOST_READINGS))
    return tuple(dict.fromkeys([*readings, " ".join(tokenize(written, english=True))]))


def _informal_numbers(word: str, is_date: bool) -> Iterator[str]:
    if is_date and (day := re.fullmatch("([0-9]{1,2})(?:st|nd|rd|th)?", word)):
        yield from (f"{day[1]}th", f"the {day[1]}th", f"the {day[1]}th of")
    elif re.fullmatch("[0-9]{3,12}", word):
        yield from (" ".join(word), " ".join(word).replace("0", "oh"))
        if len(word) <= 4 and not word.endswith("00"):  # room 215 is "two fifteen"
            yield f"{word[:-2]} {re.sub('^0', 'oh ', word[-2:])}"
    elif price := re.fullmatch("[$€£]([0-9,.]+)", word):
        yield from (price[1], price[1].replace(".", " "))
    elif span := re.fullmatch("([0-9]+)[-–]([0-9]+)", word):
        yield " ".join(span[1] + span[2])
    elif re.match("[a-z]", word):  # as in mp3
        yield re.sub("([0-9]+)", r" \1 ", word)


def _roman(numeral: str) -> int:
    values = [*(_ROMAN_DIGITS[digit] for digit in numeral), 0]
    return sum(-value if value < following else value for value, following in pairwise(values))
