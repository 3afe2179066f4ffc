"""From written text to the words that are spoken: lower case, no punctuation, no digits."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

import numpy as np

from _lextree.errors import StrPath
from lexicon.numbers import spell_numbers
from lexicon.text_file import clean, read_blocks, read_chunks, read_lines

__all__ = [
    "fold",
    "is_english",
    "read_chunks",
    "read_lines",
    "read_normalized_chunks",
    "read_sentences",
    "tokenize",
]

_NOT_LATIN = r"[^\W\d\x00-\u024f\u1e00-\u1eff]"
_OTHER_SCRIPT = re.compile(_NOT_LATIN)
_DIGIT = re.compile("[0-9]")
_MARKER = re.compile("(<unk>|</?s>|<sil>)")
# These can be part of a word. Each pattern finds the places where one is not.
_LOOSE_JOINERS = {
    "'": re.compile(r"'(?:(?![^\s'_-])|(?<![^\s'_-]')(?!(?:s|d|m|ll|re|ve)(?![^\s])))"),
    "_": re.compile(r"_(?:(?![^\s'_-])|(?<![^\s'_-]_))"),
    "-": re.compile(rf"-(?:(?!{_NOT_LATIN})|(?<!{_NOT_LATIN}-))"),
    # The zero-width joiners of Persian and Indic spelling.
    **dict.fromkeys("\u200c\u200d", re.compile(r"(?<!\S)[\u200c\u200d]+")),
}
_ENGLISH = re.compile(r"\b(?:the|and|of|to|is|that|it|you|for|with|on|at|from|my|what|i)\b")
_FOREIGN = re.compile(
    r"\b(?:der|das|und|ist|nicht|ich|ein|eine|les|une|et|dans|pour|que|una|por|che|não|het|een"
    r"|och|att|nie|się|bir)\b"
)


def tokenize(line: str, *, verbatim: bool = False, english: bool | None = None) -> list[str]:
    """The words of `line`. With `verbatim`, case, punctuation and digits stay as they are.

    Digits become words only in English, which is judged from the line unless `english` says.
    """
    line = clean(line)
    if verbatim:
        return line.split()
    if english is None:
        english = bool(_DIGIT.search(line)) and is_english(line)
    return _normalize(line, english).split()


def fold(word: str) -> str:
    """The spelling by which words are matched, whatever their case."""
    return word.lower() if word.isascii() else clean(word).lower()


def is_english(text: str) -> bool:
    """False if the script, or the commonest words, show another language."""
    sample = text[:50_000].lower()
    if 2 * len(_OTHER_SCRIPT.findall(sample)) > len(re.findall("[a-z]", sample)):
        return False
    return len(_ENGLISH.findall(sample)) >= len(_FOREIGN.findall(sample))


def read_sentences(
    path: StrPath, *, encoding: str | None = None, verbatim: bool = False
) -> Iterator[list[str]]:
    """The words of each line that has any."""
    for block in _normalized_blocks(path, encoding, verbatim):
        yield from map(str.split, block.split("\n")[:-1])


def read_normalized_chunks(
    path: StrPath, *, encoding: str | None = None, verbatim: bool = False
) -> Iterator[bytes]:
    """`read_sentences` as blocks of UTF-8: one space between words, `\\n` after each sentence."""
    return (block.encode() for block in _normalized_blocks(path, encoding, verbatim))


def _normalized_blocks(path: StrPath, encoding: str | None, verbatim: bool) -> Iterator[str]:
    english = None
    for block in read_blocks(path, encoding=encoding):
        if english is None:
            english = is_english(block)
        if not _is_normal(block):
            lines = (block if verbatim else _normalize(block, english)).split("\n")
            block = "".join(" ".join(words) + "\n" for words in map(str.split, lines) if words)
        if block:
            yield block


def _normalize(text: str, english: bool) -> str:
    text = text.lower()
    if english and _DIGIT.search(text):
        text = spell_numbers(text)
    pieces = _MARKER.split(text)
    pieces[::2] = map(_strip_punctuation, pieces[::2])
    return " ".join(pieces)


def _strip_punctuation(text: str) -> str:
    for character in set(text):
        if _is_punctuation(character):
            text = text.replace(character, " ")
    for joiner, loose in _LOOSE_JOINERS.items():
        if joiner in text:
            text = loose.sub(" ", text)
    return text


@cache
def _is_punctuation(character: str) -> bool:
    is_kept = character in _LOOSE_JOINERS or character in " \n"
    return not is_kept and unicodedata.category(character)[0] not in "LMN"


# What a character is to `_is_normal`. Two neighbours are in order if their sum is at least 4.
_ODD, _HYPHEN, _SEPARATOR, _LATIN, _LETTER = -8, 0, 1, 3, 4


def _is_normal(block: str) -> bool:
    """A quick test that `block` is only lower-case words and single separators."""
    if block.isascii():
        kinds = np.frombuffer(block.encode().translate(_kinds(256).tobytes()), np.int8)
    else:
        kinds = _kinds(1 << 16).take(np.frombuffer(block.encode("utf-16-le"), np.uint16))
    return bool(kinds[0] >= _LATIN and (kinds[:-1] + kinds[1:]).min(initial=4) >= 4)


@cache
def _kinds(count: int) -> np.ndarray:
    kinds = np.full(count, _ODD, np.int8)
    for code, character in enumerate(map(chr, range(count))):
        if character.isalpha() and character == character.lower():
            kinds[code] = _LETTER if _OTHER_SCRIPT.match(character) else _LATIN
    kinds[[ord(" "), ord("\n"), ord("'")]] = _SEPARATOR
    kinds[ord("-")] = _HYPHEN
    return kinds
