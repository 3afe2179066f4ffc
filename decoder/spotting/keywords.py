"""Keywords, and files of them."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import NamedTuple

from _lextree.errors import InputError, StrPath, log
from lexicon.text import read_lines, tokenize

MAX_KEYWORDS, MAX_LETTERS = 10_000, 100

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_POCKETSPHINX_LINE = re.compile(rf"(.*?)\s*/\s*({_NUMBER})\s*/?")
# A whole number after a space is part of the phrase, as in "channel 1".
_OWN_LINE = re.compile(rf"(.*?)(?:\s*[\t;,=]\s*({_NUMBER})|\s+([-+]?\d*[.,]\d+))", re.ASCII)
_COMMENT = re.compile(r"^#.*|\s#\s.*")


class Keyword(NamedTuple):
    """A word or phrase, and the confidence that it needs if that is not the spotter's."""

    text: str
    threshold: float | None = None


def read_keywords(path: StrPath, *, encoding: str | None = None) -> list[Keyword]:
    """Read lines of `phrase [threshold]`, or of PocketSphinx's `phrase /threshold/`.

    A threshold of PocketSphinx's is a likelihood ratio that depends on the phrase's length, and
    says nothing of a confidence. Such a phrase gets the spotter's threshold.
    """
    numbered = read_lines(path, encoding=encoding)
    lines = [(number, _COMMENT.sub("", line).strip(" \t,;")) for number, line in numbered]
    is_foreign = any(_POCKETSPHINX_LINE.fullmatch(line) for _, line in lines)
    keywords = []
    for number, line in lines:
        try:
            keywords += [_parsed(line)] if line else []
        except InputError as error:
            fault = InputError(error.cause, path, number)
            if not is_foreign:
                raise fault from None
            log.warning("%s; it is left out", fault)  # as PocketSphinx would
    if not keywords:
        raise InputError("the file has no keywords", path)
    if is_foreign:
        log.info("%s: PocketSphinx's /thresholds/ are not used: ours suits all lengths", path)
    return keywords


def distinct_keywords(given: Iterable[Keyword | str]) -> list[Keyword]:
    """Checked, and each only once however it is written. The last threshold given holds."""
    keywords: dict[tuple[str, ...], Keyword] = {}
    for entry in given:
        keyword = _checked(Keyword(*entry) if isinstance(entry, tuple) else Keyword(entry))
        first = keywords.setdefault(tuple(tokenize(keyword.text)), keyword)
        if keyword.threshold is not None:
            keywords[tuple(tokenize(keyword.text))] = first._replace(threshold=keyword.threshold)
    if not 0 < len(keywords) <= MAX_KEYWORDS:
        raise InputError(f"there must be 1 to {MAX_KEYWORDS:,} keywords, not {len(keywords):,}")
    return list(keywords.values())


def checked_threshold(threshold: float) -> float:
    """The threshold, if it is a confidence."""
    if not isinstance(threshold, Real) or math.isnan(threshold) or not 0 <= threshold <= 1:
        raise InputError(f"a threshold must be a number from 0 to 1, not {threshold}")
    return float(threshold)


def _parsed(line: str) -> Keyword:
    text, threshold = line, None
    if parts := _POCKETSPHINX_LINE.fullmatch(line):
        text = parts[1]
    elif parts := _OWN_LINE.fullmatch(line):
        text, threshold = parts[1], float((parts[2] or parts[3]).replace(",", "."))
    if "/" in text:
        raise InputError(f"expected a phrase and perhaps a threshold, not {line[:60]!r}")
    return _checked(Keyword(text.strip('"'), threshold))


def _checked(keyword: Keyword) -> Keyword:
    text, threshold = keyword
    if not isinstance(text, str) or not tokenize(text):
        raise InputError(f"a keyword must have a word in it, unlike {text!r}")
    if len(text) > MAX_LETTERS:
        raise InputError(f"a keyword has at most {MAX_LETTERS} letters, unlike {text[:40]!r}...")
    return Keyword(
        " ".join(text.split()), None if threshold is None else checked_threshold(threshold)
    )
