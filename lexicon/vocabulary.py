"""Words and their ids."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

UNKNOWN, SENTENCE_START, SENTENCE_END = "<unk>", "<s>", "</s>"
UNKNOWN_ID, START_ID, END_ID = 0, 1, 2
SPECIAL_WORDS = (UNKNOWN, SENTENCE_START, SENTENCE_END)


class Vocabulary:
    """A fixed list of distinct words. `<unk>`, `<s>` and `</s>` always have ids 0, 1 and 2."""

    def __init__(self, words: Iterable[str] = ()) -> None:
        self.words: tuple[str, ...] = tuple(dict.fromkeys((*SPECIAL_WORDS, *words)))

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {word: index for index, word in enumerate(self.words)}

    def id(self, word: str) -> int:
        """The word's id, or that of `<unk>`."""
        return self._ids.get(word, UNKNOWN_ID)

    def ids(self, words: Iterable[str]) -> np.ndarray:
        """The ids of `words`, as int32."""
        lookup = self._ids.get
        return np.array([lookup(word, UNKNOWN_ID) for word in words], np.int32)

    def __getitem__(self, index: int) -> str:
        return self.words[index]

    def __contains__(self, word: object) -> bool:
        return word in self._ids

    def __iter__(self) -> Iterator[str]:
        return iter(self.words)

    def __len__(self) -> int:
        return len(self.words)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and self.words == other.words

    def __hash__(self) -> int:
        return hash(self.words)
