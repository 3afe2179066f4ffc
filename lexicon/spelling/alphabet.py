"""The labels of a CTC model, and how words are spelled in them."""

from __future__ import annotations

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property

from _lextree.errors import InputError, StrPath
from lexicon.spelling.conventions import Place, find_blank, find_boundary, piece_style, read_label
from lexicon.spelling.files import in_order, read_labels
from lexicon.text_file import clean

Labels = Iterable[str] | Mapping[str, int] | StrPath
_UNSPELLABLE = "\0"


class Alphabet:
    """Works out what each column of a CTC model's output writes.

    Args:
        labels: In the order of the columns; or a dict from label to column; or their file.
        blank: The blank or its index, if its name does not show it. A blank that the labels
            leave out is the last column, unless this is another index.
        boundary: The label between words or its index, if it is not `|`, `▁` or a space.

    Attributes:
        labels: One for each column, the blank included.
        blank: The index of the blank.
        boundary: The index of the label between words, or None.
        texts: The letters that each label writes: none for the two above and special tokens.
        places: Where each label stands in a word.
        letters: Every character that some label writes, in order.
        has_pieces: Whether the labels are word pieces, in the `▁` or the `##` style.
    """

    def __init__(
        self, labels: Labels, *, blank: int | str | None = None, boundary: int | str | None = None
    ) -> None:
        self.labels, self.blank = find_blank(_listed(labels), blank)
        self.boundary = find_boundary(self.labels, self.blank, boundary)
        style, has_boundary = piece_style(self.labels), self.boundary is not None
        read = [read_label(label, style, has_boundary=has_boundary) for label in self.labels]
        read[self.blank] = "", Place.INSIDE
        if self.boundary is not None:
            read[self.boundary] = "", Place.FIRST
        self.texts: tuple[str, ...] = tuple(text for text, _ in read)
        self.places: tuple[Place, ...] = tuple(place for _, place in read)
        self.has_pieces = bool(style)

        written = Counter(label for label, (text, _) in zip(self.labels, read, strict=True) if text)
        if not written:
            raise InputError("none of the labels writes a letter")
        if max(written.values()) > 1:
            raise InputError(f"the label {written.most_common(1)[0][0]!r} is listed twice")
        self.letters = "".join(sorted(set("".join(self.texts))))
        self._speller = _Speller(set(map(fold_letter, self.letters)))

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Alphabet of {len(self)} labels, blank {self.blank}, boundary {self.boundary}>"

    def spell(self, word: str) -> str | None:
        """The word in lower-case letters that the labels have, or None if that is impossible.

        Accents and punctuation that they lack are dropped, and such a hyphen becomes a space.
        """
        letters = (word if word.isascii() else clean(word)).translate(self._speller)
        return None if _UNSPELLABLE in letters else " ".join(letters.split()) or None

    def encode(self, word: str) -> tuple[int, ...] | None:
        """The fewest labels that write `spell(word)`, or None. No blanks are among them.

        With word pieces the first label marks the start of a word. With letters, put `boundary`
        between words.
        """
        if (letters := self.spell(word)) is None:
            return None
        if self.has_pieces:
            letters = " " + letters
        elif self.boundary is None:
            letters = letters.replace(" ", "")
        longest = max(map(len, self.texts)) + 1 if self.has_pieces else len(letters)
        fewest: dict[int, tuple[int, ...]] = {0: ()}  # by the number of letters written
        for end in range(1, len(letters) + 1):
            ways = [
                (*fewest[start], self._label_of[letters[start:end]])
                for start in range(max(end - longest, 0), end)
                if start in fewest and letters[start:end] in self._label_of
            ]
            if ways:
                fewest[end] = min(ways, key=len)
        return fewest.get(len(letters))

    @cached_property
    def _label_of(self) -> dict[str, int]:
        """By what a label writes, with a space first if it begins a word. Lower case wins."""
        label_of = {}
        for label in sorted(range(len(self)), key=lambda label: self.texts[label].islower()):
            text, place = "".join(map(fold_letter, self.texts[label])), self.places[label]
            label_of[" " + text if place == Place.FIRST else text] = label
            if place == Place.ANYWHERE and self.has_pieces:
                label_of.setdefault(" " + text, label)
        return label_of if self.boundary is None else {**label_of, " ": self.boundary}


def fold_letter(letter: str) -> str:
    """One character for both cases of a letter."""
    return "σ" if letter == "ς" else letter.lower()[0]


class _Speller(dict[int, str]):
    """A table for `str.translate`, filled as characters are met."""

    def __init__(self, letters: set[str]) -> None:
        self._letters = letters

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if fold_letter(character) in self._letters:
            self[code] = fold_letter(character)
        else:
            parts = unicodedata.normalize("NFKD", character).casefold()
            self[code] = "".join(map(self._nearest, parts))
        return self[code]

    def _nearest(self, character: str) -> str:
        if character in self._letters:
            return character
        category = unicodedata.category(character)
        if character.isspace() or category in ("Pd", "Pc"):
            return " "
        is_silent = category in ("Mn", "Cf") or (category[0] == "P" and character not in "#%&@")
        return "" if is_silent else _UNSPELLABLE


def _listed(labels: Labels) -> list[str]:
    if isinstance(labels, str | os.PathLike):
        listed = read_labels(labels)
    else:
        listed = in_order(labels.items()) if isinstance(labels, Mapping) else list(labels)
    if not listed or not all(isinstance(label, str) for label in listed):
        source = labels if isinstance(labels, str | os.PathLike) else None
        raise InputError("the labels must be one or more strings", source)
    return list(map(str, listed))
