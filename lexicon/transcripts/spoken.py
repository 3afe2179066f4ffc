"""The words that a transcript says were spoken, however it spells them.

Unlike `tokenize`, this drops the marks of noises, and spells out symbols and abbreviations.
Where those can be said in several ways, as `St.` and `101` can, it gives a choice.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from lexicon.numbers import number_readings, spell_numbers
from lexicon.text import tokenize
from lexicon.text_file import clean
from lexicon.transcripts import english as tables
from lexicon.transcripts.alternatives import (
    Choice,
    Item,
    OptionalWord,
    first_reading,
    parse_alternatives,
)
from lexicon.transcripts.entries import unescaped

_SOUND = rf"(?:[a-z]+ )?(?:{'|'.join(tables.SOUNDS)})(?: [\w:.]+)?"
_NOISE_MARK = re.compile(
    rf"""
    (?<!\w) \[ [^\[\]]{{0,200}} \] (?!\w) | (?<=\w\w) \[ (?:{"|".join(tables.SOUNDS)}) \]
    | \[ \d+:[\d:.]+ \]  # a time, as lyrics have it
    | < (?!unk>) /?[^\W\d][^<>\s]* (?:\ [^<>]{{1,40}})?>
    | (?<!\S) (?: \+{{1,2}} [^\W\d][^\s+]* \+{{1,2}} | !sil\b | \{{ [^\s{{}}/]+ \}} )
    | (?-x:[(*{{] ?{_SOUND} ?[)*}}])
    | (?<=[^\s\d]) \(\d{{1,2}}\) (?!\S)  # Sphinx numbers a word's pronunciations
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LAUGHED_WORD = re.compile(r"\[laughter-([^\s\[\]]+)\]", re.IGNORECASE)  # in Switchboard
_ODD_APOSTROPHE = re.compile(r"(?<=\w)[`´′‛ʹʻʽˈꞌ](?=\w)")
_ONLY_WORDS = re.compile("[A-Za-z' ]*")
_OPTIONAL = re.compile(r"\(([^()]+)\)")
_ABBREVIATION = re.compile(
    rf"""(?<![\w'])(?:
      (?P<initials>(?:[a-z]\.)+[a-z]\b(?!')\.?)
    | (?P<dotted>{"|".join(tables.WITH_A_STOP)})\.
    | (?P<plain>{"|".join(tables.ABBREVIATIONS)})(?![\w'])
    )""",
    re.VERBOSE,
)
_UNIT = re.compile(rf"\ ?({'|'.join(sorted(tables.UNITS, key=len, reverse=True))})(?![\w'/])")
_MONTH = re.compile(rf"\b(?:{'|'.join(f'{name}|{name[:3]}' for name in tables.MONTHS)}|sept)\.? $")
_DAY = re.compile("[12]?[1-9]|[123]0|31")
#: The dash between two numbers.
_RANGE = Choice(((), ("to",)))
_REWRITES = [(re.compile(pattern), spoken) for pattern, spoken in tables.REWRITES]


def spoken_words(text: str, *, english: bool = True) -> list[str]:
    """The likeliest words for `text`. Digits, symbols and titles are spelled only if `english`."""
    return list(first_reading(_spoken(text, english)))


def without_noise_marks(text: str) -> str:
    """`text` with no `[cough]`, `<NOISE>`, `++UM++`, `(laughs)` and the like."""
    return _NOISE_MARK.sub(" ", _LAUGHED_WORD.sub(r"\1", text))


def scored_items(text: str, *, nist: bool, verbatim: bool, english: bool) -> list[Item]:
    """What to align. Alternatives count in any text, and `(words)` are optional in NIST's."""

    def words(written: str) -> Iterable[Item]:
        return clean(written).split() if verbatim else _spoken(written, english)

    def is_plain(item: Item) -> bool:
        return isinstance(item, str) and not (nist and _OPTIONAL.fullmatch(item))

    def convert(items: Iterable[Item]) -> Iterator[Item]:
        for plain, run in groupby(items, is_plain):
            if plain:
                yield from words(" ".join(first_reading(run)))
                continue
            for item in run:
                if isinstance(item, Choice):
                    yield Choice(tuple(tuple(convert(each)) for each in item.readings))
                else:
                    yield from map(OptionalWord, first_reading(words(str(item)[1:-1])))

    if not nist and not 0 < text.count("{") == text.count("}"):
        return list(words(text))
    return list(convert(parse_alternatives(text)))


def _spoken(text: str, english: bool) -> Iterator[Item]:
    if english and _ONLY_WORDS.fullmatch(text) and "per cent" not in (text := text.lower()):
        yield from _abbreviations(text)  # as most results are, and the rest is slow on long ones
        return
    text = _ODD_APOSTROPHE.sub("'", without_noise_marks(clean(unescaped(text)))).lower()
    if not english:
        yield from tokenize(text, english=False)
        return
    for pattern, spoken in _REWRITES:
        text = pattern.sub(spoken, text)
    said = 0
    for start, end, readings in number_readings(text):
        before = text[said:start]
        yield from [_RANGE] if said and before in ("-", "–") else _abbreviations(before)
        if _MONTH.search(before) and _DAY.fullmatch(day := text[start:end]):
            readings += [spell_numbers(f"{day}th"), spell_numbers(f"the {day}th")]
        yield from _choice(readings)
        said = end
        if unit := _UNIT.match(text, end):
            one, *several = tables.UNITS[unit[1]]
            yield from _choice([*(() if readings[0] == "one" else several), one, *several, unit[1]])
            said = unit.end()
    yield from _abbreviations(text[said:])


def _abbreviations(text: str) -> Iterator[Item]:
    said = 0
    for match in _ABBREVIATION.finditer(text):
        yield from tokenize(text[said : match.start()], english=False)
        said = match.end()
        if letters := (match["initials"] or "").replace(".", ""):
            known = tables.INITIALS.get(letters, ())
            yield from _choice([*known, " ".join(letters), letters])
        elif match["dotted"]:
            yield from _choice([*tables.WITH_A_STOP[match["dotted"]], match["dotted"]])
        else:
            yield from _choice(tables.ABBREVIATIONS[match["plain"]])
    yield from tokenize(text[said:], english=False)


def _choice(readings: Iterable[str]) -> tuple[Item, ...]:
    words = (tuple(tokenize(reading, english=False)) for reading in readings)
    distinct = tuple(dict.fromkeys(filter(None, words)))
    return distinct[0] if len(distinct) == 1 else (Choice(distinct),)
