"""The default dictionary, whose lines are so regular that each can wait until it is wanted."""

from functools import cached_property
from pathlib import Path

from _lextree.default_model import default_model_path

PHONES = frozenset(
    """
    AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K
    L M N NG OW OY P R S SH T TH UH UW V W Y Z ZH
    """.split()  # noqa: SIM905
)
_SHARED_NAMES = {phone: phone for phone in PHONES}


def path() -> Path:
    """The CMU Pronouncing Dictionary, as the default model has it."""
    return default_model_path("cmudict-en-us.dict")


class DefaultDictionary:
    """Lines of `word PHONES`, with `word(2)` and so on for a word's other pronunciations."""

    def __init__(self) -> None:
        self._lines = dict(line.split(" ", 1) for line in path().read_text("utf-8").splitlines())

    @cached_property
    def words(self) -> list[str]:
        """In the file's order."""
        return [word for word in self._lines if word[-1] != ")"]

    def pronunciations(self, word: str) -> list[tuple[str, ...]]:
        """The phones of each. There are none for an unknown word."""
        lines = [self._lines[word]] if word in self else []
        while lines and (other := self._lines.get(f"{word}({len(lines) + 1})")):
            lines.append(other)
        return [
            tuple(map(_SHARED_NAMES.__getitem__, line.split())) for line in dict.fromkeys(lines)
        ]

    def __contains__(self, word: str) -> bool:
        return word in self._lines and word[-1] != ")"
