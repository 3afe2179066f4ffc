"""Written words, each with the readings that an acoustic model can say."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from decoder.alignment.family import Family, Reading
from decoder.alignment.readings import english_readings, foreign_readings
from decoder.alignment.retiming import has_cues, text_of_cues
from decoder.alignment.script import Role, Token, split_transcript
from lexicon.text import fold, is_english


class Entry(NamedTuple):
    """A mark has no readings, and nor has a word that the model cannot say."""

    token: Token
    #: The normalised words of its plainest reading, whether they can be said or not.
    plain: Reading
    readings: tuple[Reading, ...]

    @property
    def is_expected(self) -> bool:
        """Whether its absence from the speech is worth telling."""
        return self.token.role == Role.SPOKEN and bool(self.readings)

    @property
    def is_unsayable(self) -> bool:
        """Whether it is meant to be spoken, but the model cannot say it."""
        return self.token.role == Role.SPOKEN and bool(self.plain) and not self.readings


def read_entries(text: str, family: Family, language: str | None) -> list[Entry]:
    """One for each written word. `language` is the model's, if it has one."""
    text = text_of_cues(text) if has_cues(text) else text
    english = language in ("en", "eng") if language else is_english(text)
    has_case = text != text.upper()
    tokens = split_transcript(text)
    cores = ["", *(token.core for token in tokens), ""]

    words_of = cache(lambda form: tuple(family.words(form, english)))

    def others(index: int) -> Iterator[str]:
        before, core, after = cores[index : index + 3]
        if english:
            return english_readings(before, core, after, has_case=has_case)
        return foreign_readings(core, language) if language else iter(())

    entries = []
    for index, token in enumerate(tokens):
        if token.role == Role.MARK:
            readings: list[Reading] = [(fold(token.core),) if family.is_noise(token.core) else ()]
        else:
            readings = [words_of(form) for form in (token.core, *others(index))]
        known = [words for words in readings if words and all(map(family.knows, words))]
        entries.append(Entry(token, readings[0], tuple(dict.fromkeys(known))))
    return entries
