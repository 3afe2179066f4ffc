"""Labels in the form in which pyctcdecode shows and stores them."""

import json
from collections.abc import Iterable

from lexicon import spelling
from lexicon.spelling.conventions import Place


class Alphabet:
    """The blank is "", the word boundary a space, and a piece that begins a word has `▁`."""

    def __init__(self, labels: Iterable[str], is_bpe: bool) -> None:
        self._labels, self.is_bpe = list(labels), is_bpe

    @property
    def labels(self) -> list[str]:
        """A copy of them."""
        return list(self._labels)

    @classmethod
    def build_alphabet(cls, labels: Iterable[str]) -> "Alphabet":
        """From labels in any style. A blank that is left out is added last."""
        found = read_alphabet(labels)
        shown = list(found.labels)
        for label, (text, place) in enumerate(zip(found.texts, found.places, strict=True)):
            if text:
                shown[label] = "▁" + text if place == Place.FIRST else text
            elif shown[label].lower() in ("<unk>", "[unk]"):
                shown[label] = "▁⁇▁" if found.has_pieces else "⁇"
        shown[found.blank] = ""
        if found.boundary is not None:
            shown[found.boundary] = "▁" if found.has_pieces else " "
        return cls(shown, found.has_pieces)

    def dumps(self) -> str:
        """The text of `alphabet.json`."""
        return json.dumps({"labels": self._labels, "is_bpe": self.is_bpe})

    @classmethod
    def loads(cls, s: str) -> "Alphabet":
        """The inverse of `dumps`."""
        return cls(**json.loads(s))


def read_alphabet(labels: Iterable[str]) -> spelling.Alphabet:
    """Where we would ask, pyctcdecode has a rule: a space parts words, even beside `|`."""
    labels = list(labels)
    return spelling.Alphabet(labels, boundary=" " if " " in labels else None)
