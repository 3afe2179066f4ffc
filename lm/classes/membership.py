"""Which words are in which classes, and how often they were seen there."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from _lextree.errors import InputError, examples, log
from lexicon.text import fold
from lexicon.vocabulary import SPECIAL_WORDS, START_ID, UNKNOWN_ID, Vocabulary
from lm.clustering.bigrams import FIRST
from lm.ngram.bundles import pack_words, unpack_vocabulary
from lm.text.corpus import Corpus

#: The class of the words that a map lacks.
UNLISTED = "<unlisted>"
#: Stands for the count of a known word that was never seen.
UNSEEN_COUNT = 0.5


@dataclass(frozen=True, eq=False)
class Membership:
    """One entry for each word in each of its classes, sorted by word.

    `<unk>`, `<s>` and `</s>` are alone in classes 0, 1 and 2. Where every word has one class, a
    word's entry has the word's id.
    """

    vocabulary: Vocabulary
    names: Vocabulary  # of the classes
    words: np.ndarray  # int32
    classes: np.ndarray  # int32
    counts: np.ndarray  # float32

    @cached_property
    def offsets(self) -> np.ndarray:
        """Word w has the entries at `offsets[w:w + 2]`."""
        return np.searchsorted(self.words, np.arange(len(self.vocabulary) + 1))

    def unigrams(self) -> np.ndarray:
        """Each word's log relative frequency."""
        counts = np.bincount(self.words, self.counts)
        counts[START_ID] = 0
        with np.errstate(divide="ignore"):
            return np.log(counts / counts.sum()).astype(np.float32)

    def shares(self, groups: np.ndarray) -> np.ndarray:
        """Each entry's part of the count of its group, such as P(word | class) for `classes`."""
        return self.counts / np.bincount(groups, self.counts)[groups]

    def classes_of_unknown_words(self) -> np.ndarray:
        """P(class | `<unk>`) in a history. Unless it was seen, it acts as the rarest words do."""
        word_counts = np.bincount(self.words, self.counts)[self.words]
        if word_counts[UNKNOWN_ID] >= 1:
            return np.eye(1, len(self.names), UNKNOWN_ID)[0]
        seen = (self.words >= FIRST) & (word_counts >= 1)
        rarest = seen & (word_counts == word_counts[seen].min())
        counts = np.bincount(self.classes[rarest], self.counts[rarest], len(self.names))
        return counts / counts.sum()

    def to_arrays(self) -> dict[str, np.ndarray]:
        """For the binary format."""
        return {
            "vocabulary": pack_words(self.vocabulary),
            "class_names": pack_words(self.names),
            "member_words": self.words,
            "member_classes": self.classes,
            "member_counts": self.counts,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], *, one_each: bool) -> "Membership":
        """The inverse of `to_arrays`. Raises ValueError for what no kernel may be given."""
        vocabulary = unpack_vocabulary(arrays["vocabulary"])
        names = unpack_vocabulary(arrays["class_names"])
        words, classes, counts = (
            arrays[f"member_{part}"] for part in ("words", "classes", "counts")
        )
        steps = np.diff(words, prepend=-1)
        if not (
            (words.dtype, classes.dtype, counts.dtype) == (np.int32, np.int32, np.float32)
            and words.shape == classes.shape == counts.shape == (len(words),)
            and len(words) >= len(vocabulary)
            and (words[0], words[-1]) == (0, len(vocabulary) - 1)
            and int(one_each) <= steps.min() <= steps.max() <= 1
            and 0 <= classes.min() <= classes.max() < len(names)
            and 0 < counts.min() <= counts.max() < np.inf
        ):
            raise ValueError("inconsistent classes")
        return cls(vocabulary, names, words, classes, counts)


def assign_classes(corpus: Corpus, class_map: Mapping[str, object]) -> Membership:
    """Give each word of a text its class in a map. The words that the map lacks share one."""
    words = corpus.vocabulary.words
    # The first spelling wins, and maps list the commoner first.
    folded = {fold(word): name for word, name in reversed(list(class_map.items()))}
    found = [class_map.get(word, folded.get(fold(word), UNLISTED)) for word in words[FIRST:]]
    names = [*SPECIAL_WORDS, *map(str, found)]
    if reserved := sorted(set(names[FIRST:]) & set(SPECIAL_WORDS)):
        raise InputError(f"the class map uses the reserved name {reserved[0]} for a class")
    counts = np.zeros(len(words))
    np.add.at(counts, corpus.tokens, 1.0)
    name_set = Vocabulary(names)
    classes = name_set.ids(names)
    if UNLISTED in name_set:
        _report_unlisted(words, counts, np.flatnonzero(classes == name_set.id(UNLISTED)))
    counts = np.maximum(counts, UNSEEN_COUNT).astype(np.float32)
    ids = np.arange(len(words), dtype=np.int32)
    return Membership(corpus.vocabulary, name_set, ids, classes, counts)


def _report_unlisted(words: tuple[str, ...], counts: np.ndarray, unlisted: np.ndarray) -> None:
    share = counts[unlisted].sum() / counts[FIRST:].sum()
    lack = (
        f"the class map lacks {len(unlisted):,} of the {len(words) - FIRST:,} words, which are "
        f"{share:.1%} of the text ({examples([words[word] for word in unlisted[:6]])})"
    )
    if share > 0.5:
        raise InputError(f"{lack}: was it made for other text?")
    log.warning("%s: they share one class", lack)
