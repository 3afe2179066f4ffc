"""Word bigram counts, which are all that clustering needs of a text."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel
from lexicon.vocabulary import END_ID, SPECIAL_WORDS
from lm.clustering.entropy import xlogx_of

#: `<unk>`, `<s>` and `</s>` stay alone in classes 0, 1 and 2. Other words and classes follow.
FIRST = len(SPECIAL_WORDS)


class Neighbours(NamedTuple):
    """The words seen on one side of each word. Those of word w are at `offsets[w:w + 2]`."""

    offsets: np.ndarray  # int64
    words: np.ndarray  # int32
    counts: np.ndarray  # int64

    def owners(self) -> np.ndarray:
        """For each entry, the word whose neighbour it is."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))


class Bigrams(NamedTuple):
    """Every bigram twice: under its first word, and under its second."""

    after: Neighbours
    before: Neighbours
    counts: np.ndarray  # int64: how often each word occurs


class Profile(NamedTuple):
    """One word's neighbours on one side, pooled by class."""

    counts: np.ndarray  # float64, by class
    classes: np.ndarray  # int64: starts with the classes whose count is not 0


def count_bigrams(tokens: np.ndarray, size: int) -> Bigrams:
    """Count within the sentences of `<s> ... </s> <s> ...`, whose ids are below `size`."""
    counts = np.zeros(size, np.int64)
    np.add.at(counts, tokens, 1)
    after = Neighbours(*_count_successors(tokens, counts))
    order = np.argsort(after.words, kind="stable")
    offsets = np.searchsorted(after.words[order], np.arange(size + 1))
    return Bigrams(after, Neighbours(offsets, after.owners()[order], after.counts[order]), counts)


def by_frequency(bigrams: Bigrams) -> np.ndarray:
    """The ordinary words, commonest first."""
    return FIRST + np.argsort(-bigrams.counts[FIRST:], kind="stable")


def class_pairs(bigrams: Bigrams, classes: np.ndarray, size: int) -> np.ndarray:
    """How often each class follows each other, as float64 [first, second]."""
    cells = classes[bigrams.after.owners()] * np.int64(size) + classes[bigrams.after.words]
    return np.bincount(cells, bigrams.after.counts, size * size).reshape(size, size)


def two_sided_log_likelihood(bigrams: Bigrams, pairs: np.ndarray) -> float:
    """Of the text under the unsmoothed P(class | previous class) P(word | class)."""
    margins = xlogx_of(pairs.sum(0)).sum() + xlogx_of(pairs.sum(1)).sum()
    predicted = np.where(np.diff(bigrams.before.offsets), bigrams.counts, 0)
    return float(xlogx_of(pairs).sum() - margins + xlogx_of(predicted).sum())


def perplexity_of(bigrams: Bigrams, log_likelihood: float) -> float:
    """The perplexity of a text with this log likelihood."""
    return float(np.exp(-log_likelihood / bigrams.after.counts.sum()))


def empty_profile(size: int) -> Profile:
    """Room for `size` classes."""
    return Profile(np.zeros(size), np.zeros(size, np.int64))


@inline
def fill_profile(
    profile: Profile, neighbours: Neighbours, classes: np.ndarray, word: int
) -> tuple[int, float]:
    """Pool the word's neighbours. Return in how many classes, and how often it is one itself."""
    profile.counts[:] = 0
    found, repeats = 0, 0.0
    for entry in range(neighbours.offsets[word], neighbours.offsets[word + 1]):
        if neighbours.words[entry] == word:
            repeats += neighbours.counts[entry]
            continue
        other = classes[neighbours.words[entry]]
        if profile.counts[other] == 0:
            profile.classes[found] = other
            found += 1
        profile.counts[other] += neighbours.counts[entry]
    return found, repeats


@kernel
def _count_successors(
    tokens: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Bucket the tokens by the word before them. Then count each bucket, and pack it in place.
    starts = np.zeros(len(counts) + 1, np.int64)
    for word in range(len(counts)):
        starts[word + 1] = starts[word] + counts[word]
    ends = starts.copy()
    words = np.empty(len(tokens), np.int32)
    for at in range(len(tokens) - 1):
        if tokens[at] != END_ID:
            words[ends[tokens[at]]] = tokens[at + 1]
            ends[tokens[at]] += 1

    offsets = np.zeros(len(counts) + 1, np.int64)
    times = np.empty(len(tokens), np.int64)  # pages that are never written cost nothing
    entry_of = np.full(len(counts), -1, np.int64)
    found = 0
    for word in range(len(counts)):
        for at in range(starts[word], ends[word]):
            follower = words[at]
            if entry_of[follower] < offsets[word]:
                entry_of[follower] = found
                words[found], times[found] = follower, 0
                found += 1
            times[entry_of[follower]] += 1
        offsets[word + 1] = found
    return offsets, words[:found].copy(), times[:found].copy()
