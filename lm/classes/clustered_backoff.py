"""Miller and Alleva's word bigram that backs off to a class bigram.

After a word that has bigrams of its own, the state is that word, numbered after the states of the
class bigram. After any other it is the class bigram's state.
"""

from typing import Self

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.kernels import lean_kernel
from lexicon.vocabulary import START_ID
from lm.classes.class_bigram import ClassBigramModel, ClassTables, checked_queries, class_log_prob
from lm.classes.discounting import KeptBigrams, backoff_trie, room_left
from lm.classes.lookahead import with_rows
from lm.classes.membership import Membership
from lm.interface import Successors
from lm.ngram.bundles import unpack_trie
from lm.ngram.levels import level_of
from lm.ngram.trie import ROOT, Trie


class ClusteredBackoffModel:
    """P(word | previous word) is listed, or else is a weight times the class bigram's."""

    kind = "clustered-backoff"

    def __init__(self, classes: ClassBigramModel, trie: Trie) -> None:
        self.classes, self.trie = classes, trie
        self.membership, self.vocabulary = classes.membership, classes.vocabulary
        own_states = classes.state_limit + np.arange(len(self.vocabulary))
        self._states = np.where(np.diff(trie.first_child), own_states, classes.tables.states)

    @classmethod
    def over(cls, classes: ClassBigramModel, kept: KeptBigrams) -> Self:
        """The model that lists `kept`, and shares out what they leave as `classes` does."""
        lower = classes.score(classes.tables.states[kept.firsts], kept.seconds)[0]
        return cls(classes, backoff_trie(kept, lower, classes.unigrams()))

    def start(self) -> int:
        """The state after `<s>`."""
        return int(self._states[START_ID])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        first_word, size = self.classes.state_limit, len(self.vocabulary)
        states, words = checked_queries(states, words, first_word + size, size)
        log_probs = np.empty(len(words), np.float32)
        _score(self.trie, self.classes.tables, first_word, states, words, log_probs)
        return log_probs, self._states.take(words)

    def unigrams(self) -> np.ndarray:
        """The log relative frequency of each word."""
        return self.classes.unigrams()

    def successors(self, states: np.ndarray) -> Successors:
        """A word's own bigrams, which back off to the likely words after its class."""
        states = np.asarray(states, np.int64)
        previous = np.maximum(states - self.classes.state_limit, ROOT)
        table = self.trie.successors(previous)
        table.backoff_states[:] = self.classes.tables.states[previous]
        rows = np.flatnonzero(previous == ROOT)
        return with_rows(table, rows, [self.classes.likely_words(state) for state in states[rows]])

    def extended(self, membership: Membership, stand_ins: np.ndarray) -> Self:
        """The model for a membership that has more words at its end."""
        firsts, seconds, log_probs, _ = level_of(self.trie, 2)
        lower = self.classes.score(self.classes.tables.states[firsts], seconds)[0]
        left = np.exp(self.trie.backoffs) * room_left(firsts, lower, len(self.vocabulary))
        kept = KeptBigrams(firsts, seconds, log_probs, np.append(left, np.ones(len(stand_ins))))
        return self.over(self.classes.extended(membership, stand_ins), kept)

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {**self.classes.describe(), "ngrams": np.diff(self.trie.starts).tolist()}

    def to_bundle(self) -> Bundle:
        """The model as arrays, for the binary format."""
        return Bundle({}, {**self.classes.to_bundle().arrays, **self.trie._asdict()})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        """The inverse of `to_bundle`."""
        classes = ClassBigramModel.from_bundle(bundle)
        trie = unpack_trie(bundle.arrays, len(classes.vocabulary))
        if trie.order != 2:
            raise ValueError("inconsistent order")
        return cls(classes, trie)


@lean_kernel
def _score(
    trie: Trie,
    classes: ClassTables,
    first_word: int,
    states: np.ndarray,
    words: np.ndarray,
    log_probs: np.ndarray,
) -> None:
    for query in range(len(words)):
        previous, word = states[query] - first_word, words[query]
        if previous < 0:
            log_probs[query] = class_log_prob(classes, states[query], word)
            continue
        first, end = trie.first_child[previous], trie.first_child[previous + 1]
        bigram = first + np.searchsorted(trie.words[first:end], word)
        if bigram < end and trie.words[bigram] == word:
            log_probs[query] = trie.log_probs[bigram]
        else:
            lower = class_log_prob(classes, classes.states[previous], word)
            log_probs[query] = trie.backoffs[previous] + lower
