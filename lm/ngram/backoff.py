"""The backoff n-gram model."""

import numpy as np

from _lextree.arrayfile import Bundle
from lexicon.vocabulary import START_ID, Vocabulary
from lm.interface import Successors
from lm.ngram.bundles import pack_words, unpack_trie, unpack_vocabulary
from lm.ngram.trie import Trie


class BackoffModel:
    """A word n-gram of any order. Get one from `train_model` or `load_model`.

    P(word | history) is listed, or else is the history's backoff weight times the word's
    probability after the history without its first word.
    """

    kind = "backoff"

    def __init__(self, vocabulary: Vocabulary, trie: Trie) -> None:
        self.vocabulary = vocabulary
        self.trie = trie

    @property
    def order(self) -> int:
        """The length of the longest n-grams."""
        return self.trie.order

    @property
    def ngram_counts(self) -> tuple[int, ...]:
        """How many n-grams there are of each order, from unigrams up."""
        return tuple(np.diff(self.trie.starts).tolist())

    def start(self) -> int:
        """The state after `<s>`."""
        return self.trie.state_after(START_ID)

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        return self.trie.score(states, words)

    def unigrams(self) -> np.ndarray:
        """The log probability of each word out of context."""
        return self.trie.log_probs[: len(self.vocabulary)].copy()

    def successors(self, states: np.ndarray) -> Successors:
        """The words that are listed after each state."""
        return self.trie.successors(states)

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"order": self.order, "ngrams": list(self.ngram_counts)}

    def to_bundle(self) -> Bundle:
        """The model as arrays, for the binary format."""
        return Bundle({}, {"vocabulary": pack_words(self.vocabulary), **self.trie._asdict()})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "BackoffModel":
        """The inverse of `to_bundle`."""
        vocabulary = unpack_vocabulary(bundle.arrays["vocabulary"])
        return cls(vocabulary, unpack_trie(bundle.arrays, len(vocabulary)))
