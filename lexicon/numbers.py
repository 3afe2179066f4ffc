"""Numbers written in digits, as a speaker of US English says them."""

import re
from collections.abc import Iterator
from functools import lru_cache

_MAX_DIGITS = 15  # longer numbers are read digit by digit
_YEARS = range(1100, 2100)
_CURRENCIES = {
    "$": ("dollar", "cent", "cents"),
    "€": ("euro", "cent", "cents"),
    "£": ("pound", "penny", "pence"),
}
_FRACTIONS = {"1/2": "one half", "1/4": "one quarter", "3/4": "three quarters"}

_AMOUNT = r"(?: (?:\d{1,3}(?:,\d{3})+(?!\d) | \d+) (?:\.\d+)* | (?<!\.)\.\d+ )"
_NUMBER = re.compile(
    rf"""
    (?=[-$€£.\d]) (?<!\w)  # digits after a letter, as in mp3, belong to the word
    (?P<minus>(?<![^\s(])-)?
    (?: (?P<currency>[$€£])[ ]? (?P<price>{_AMOUNT}) (?P<scale>[ ](?:thousand|(?:m|b|tr)illion)\b)?
      | (?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d) (?!\d)
      | (?P<fraction>{"|".join(_FRACTIONS)}) (?![/\d])
      | (?P<amount>{_AMOUNT})
        (?: (?P<ordinal>st|nd|rd|th)\b | (?P<plural>'?s)\b | (?P<percent>[ ]?%) )?
    )""",
    re.VERBOSE | re.ASCII,
)

# How the words for 1 to 99, and their ordinals, start.
_SMALL = "(?:one|tw|th[ri]|fo|fi|six|se|eight|nin|ten|eleven)"
#: What a speaker may say in place of the usual words.
_VARIATIONS = [
    (re.compile(pattern), other)
    for pattern, other in (
        (
            rf"(hundred|(?:thousand|illion)(?!.*(?:hundred|thousand|illion))) (?={_SMALL})",
            r"\1 and ",
        ),
        (rf"(dollars?|euros?|pounds?) (?={_SMALL})", r"\1 and "),
        (r"^one (?=hundred|thousand|[mb]illion|half|quarter|dollar|euro|pound)", "a "),
        (r"^zero (?=point)", ""),
        (r"(?<=.)\bzero\b|^zero\b(?=.)", "oh"),
        (r" o'clock$", ""),
        (r"^minus ", "negative "),
    )
]


def spell_numbers(text: str) -> str:
    """Lower-case `text` with its numbers, years, ordinals, times and prices in words."""
    return _NUMBER.sub(lambda match: f" {_signed(match)} ", text)


def number_readings(text: str) -> Iterator[tuple[int, int, list[str]]]:
    """Where each number of lower-case `text` starts and ends, and the ways to say it."""
    for match in _NUMBER.finditer(text):
        readings = [_signed(match)]
        digits = match[0].replace(",", "")
        if len(digits) == 4 and digits.isdigit() and digits[0] != "0":  # a year, or a quantity
            readings += [_words(int(digits)), _words(int(digits), "year")]
        for pattern, other in _VARIATIONS:
            readings += [pattern.sub(other, each) for each in readings if pattern.search(each)]
        yield *match.span(), list(dict.fromkeys(readings))


def _signed(match: re.Match[str]) -> str:
    return f"minus {_say(match)}" if match["minus"] else _say(match)


def _say(match: re.Match[str]) -> str:
    if match["currency"]:
        return _price(match["price"], match["scale"], *_CURRENCIES[match["currency"]])
    if match["hour"]:
        return _time(int(match["hour"]), int(match["minute"]))
    if match["fraction"]:
        return _FRACTIONS[match["fraction"]]
    amount = match["amount"]
    digits = amount.replace(",", "")
    if match["ordinal"] and digits.isdigit() and len(digits) <= _MAX_DIGITS:
        return _words(int(digits), "ordinal")
    if match["percent"]:
        return f"{_amount(amount)} percent"
    is_year = len(amount) == 4 and amount.isdigit() and int(amount) in _YEARS
    words = _words(int(amount), "year") if is_year else _amount(amount)
    return _plural(words) if match["plural"] else words


def _amount(amount: str) -> str:
    whole, *decimals = amount.replace(",", "").split(".")
    is_quantity = 0 < len(whole) <= _MAX_DIGITS and not whole.startswith("0")
    first = _words(int(whole)) if is_quantity else _digits(whole)
    return " point ".join([first, *map(_digits, decimals)])


def _price(amount: str, scale: str | None, unit: str, cent: str, cents: str) -> str:
    whole, _, decimals = amount.partition(".")
    if scale or len(decimals) not in (0, 2) or "." in decimals:
        return f"{_amount(amount)}{scale or ''} {unit}s"
    large = f"{_amount(whole)} {unit if whole == '1' else unit + 's'}"
    if not decimals.strip("0"):
        return large
    small = f"{_words(int(decimals))} {cent if decimals == '01' else cents}"
    return f"{large} {small}" if whole.strip("0") else small


def _time(hour: int, minute: int) -> str:
    if minute == 0:
        return _words(hour) + (" o'clock" if 1 <= hour <= 12 else " hundred")
    return f"{_words(hour)} {'oh ' if minute < 10 else ''}{_words(minute)}"


def _plural(words: str) -> str:
    if words.endswith("y"):
        return words[:-1] + "ies"
    return words + ("es" if words.endswith("x") else "s")


def _digits(digits: str) -> str:
    return " ".join(_words(int(digit)) for digit in digits)


@lru_cache(maxsize=1 << 16)
def _words(number: int, form: str = "cardinal") -> str:
    from num2words import num2words

    return " ".join(re.findall("[a-z]+", num2words(number, to=form).replace(" and ", " ")))
