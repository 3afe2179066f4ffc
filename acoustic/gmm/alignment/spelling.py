"""From the text of transcripts to words that can be pronounced."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from _lextree.errors import StrPath
from acoustic.gmm.model import AcousticModel
from lexicon.dictionary import Dictionary, Pronunciation, read_dictionary
from lexicon.text import fold, is_english
from lexicon.transcripts import spoken_words

#: SphinxTrain's transcripts may name a pronunciation, as in `the(2)`. We let the speech choose.
_VARIANT = re.compile(r"(?<=\S)\(\d+\)(?!\S)")


class Speller:
    """Finds the words of a text in a dictionary, or among a model's silence and noise words."""

    def __init__(self, dictionary: Dictionary, fillers: Mapping[str, str]) -> None:
        self._dictionary = dictionary
        self._extras = {fold(word): Pronunciation((phone,)) for word, phone in fillers.items()}

    @classmethod
    def for_model(cls, model: AcousticModel, dictionary: Dictionary | StrPath | None) -> "Speller":
        """Refuses a dictionary with a phone that `model` lacks."""
        return cls.for_phones(model.hmms.phones, model.fillers, dictionary)

    @classmethod
    def for_phones(
        cls,
        phones: Sequence[str],
        fillers: Mapping[str, str],
        dictionary: Dictionary | StrPath | None,
    ) -> "Speller":
        """Refuses a dictionary with a phone that is not among `phones`."""
        if isinstance(dictionary, Dictionary):
            dictionary.check_phones(phones)
        else:
            dictionary = read_dictionary(dictionary, phones=phones)
        return cls(dictionary, fillers)

    def words(self, text: str, *, english: bool | None = None) -> list[str]:
        """Entries such as `a.m.` and `[noise]` stay whole. The rest is as it is spoken."""
        words: list[str] = []
        english = is_english(text) if english is None else english
        for known, run in groupby(_VARIANT.sub("", text).split(), self.knows):
            if known:
                words += map(fold, run)
            else:
                words += spoken_words(" ".join(run), english=english)
        return words

    def knows(self, word: str) -> bool:
        """Whether `word` has a pronunciation."""
        return word in self._dictionary or fold(word) in self._extras

    def unknown(self, words: Iterable[str]) -> list[str]:
        """Those of `words` that have none, sorted."""
        return sorted(word for word in set(words) if not self.knows(word))

    def guess(self, words: Sequence[str]) -> None:
        """Give unknown words pronunciations by letter-to-sound, where it can."""
        if words:
            from lexicon.letter_to_sound import guess_pronunciations

            self._extras |= guess_pronunciations(self._dictionary, words)

    def pronunciations(self, words: Iterable[str]) -> list[Sequence[Pronunciation]]:
        """Those of each of `words`, which must be known."""
        return [
            [self._extras[word]] if word in self._extras else self._dictionary[word]
            for word in words
        ]
