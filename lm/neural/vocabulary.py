"""The vocabulary of a model that can spell any word."""

import threading
from collections.abc import Iterable

import numpy as np

from lexicon.vocabulary import SPECIAL_WORDS, Vocabulary

_LOCK = threading.Lock()


class OpenVocabulary(Vocabulary):
    """A word gets an id when it is first looked up, so none is unknown. Ids never change."""

    is_open = True

    def __init__(self, words: Iterable[str] = ()) -> None:
        self._list = list(dict.fromkeys((*SPECIAL_WORDS, *words)))
        self._numbers = {word: index for index, word in enumerate(self._list)}
        self._words: tuple[str, ...] = ()

    @property
    def words(self) -> tuple[str, ...]:  # type: ignore[override]
        """Those that have an id so far."""
        if len(self._words) < len(self._list):
            self._words = tuple(self._list)
        return self._words

    def id(self, word: str) -> int:
        with _LOCK:
            if word not in self._numbers:
                self._numbers[word] = len(self._list)
                self._list.append(word)
            return self._numbers[word]

    def ids(self, words: Iterable[str]) -> np.ndarray:
        return np.array([self.id(word) for word in words], np.int32)

    def __getitem__(self, index: int) -> str:
        return self._list[index]

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str)

    def __len__(self) -> int:
        return len(self._list)
