"""Class n-grams, two-sided and one-sided, as Whittaker and Woodland define them.

Both keep a backoff trie in which a word has two ids: one by which it is predicted, perhaps along
with other words, and one by which histories know it.
"""

from typing import Self

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from _lextree.kernels import lean_kernel
from lexicon.vocabulary import START_ID, UNKNOWN_ID
from lm.classes.lookahead import LEAST_LISTED, likely_words, no_words, with_rows
from lm.classes.membership import Membership
from lm.clustering.bigrams import FIRST
from lm.interface import UNIGRAM_STATE, Successors
from lm.ngram.bundles import unpack_trie
from lm.ngram.trie import ROOT, Trie


class _ClassNgram:
    def __init__(
        self, membership: Membership, trie: Trie, predicted_as: np.ndarray, first_class: int
    ) -> None:
        self.membership, self.trie = membership, trie
        self.vocabulary = membership.vocabulary
        self._predicted_as = predicted_as
        self._log_shares = np.log(membership.shares(predicted_as)).astype(np.float32)
        self._remembered_as = first_class + membership.classes
        unknown = membership.classes_of_unknown_words().argmax()
        self._remembered_as[UNKNOWN_ID] = first_class + unknown
        self._unigrams = membership.unigrams()

    def start(self) -> int:
        """The state after `<s>`."""
        return int(self.score(np.array([ROOT]), np.array([START_ID]))[1][0])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        words = np.ascontiguousarray(words, np.int32)
        predicted, remembered = np.empty_like(words), np.empty_like(words)
        differing = _rename(words, self._predicted_as, self._remembered_as, predicted, remembered)
        if differing < 0:
            raise InputError("each query needs a state and a word id of this language model")
        log_probs, next_states = self.trie.score(states, predicted)
        if differing:
            next_states = self.trie.score(states, remembered)[1]
        log_probs += self._log_shares.take(words)
        return log_probs, next_states

    def unigrams(self) -> np.ndarray:
        """The log relative frequency of each word."""
        return self._unigrams.copy()

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {
            "order": self.trie.order,
            "classes": len(self.membership.names) - FIRST,
            "ngrams": np.diff(self.trie.starts).tolist(),
        }


class TwoSidedModel(_ClassNgram):
    """P(word | its class) P(its class | the classes before it).

    Look-ahead has a class bigram of its own, the guide. The bigrams within a Kneser-Ney trigram
    will not do: they count distinct predecessors, and between classes nearly all occur.
    """

    kind = "two-sided"

    def __init__(self, membership: Membership, trie: Trie, guide: Trie) -> None:
        super().__init__(membership, trie, membership.classes, 0)
        self._guide = guide

    def successors(self, states: np.ndarray) -> Successors:
        """The likely words after one class. A longer history is guided by its last class."""
        states = np.asarray(states, np.int64)
        count = len(self.membership.names)
        table = no_words(
            np.where(states >= count, self.trie.words[states], np.int64(UNIGRAM_STATE))
        )
        rows = np.flatnonzero((states >= 0) & (states < count))
        return with_rows(table, rows, [self._likely_words(state) for state in states[rows]])

    def _likely_words(self, state: int) -> Successors:
        classes = np.arange(len(self.membership.names))
        by_class = self._guide.score(np.full(len(classes), state), classes)[0]
        return likely_words(by_class.take(self._predicted_as) + self._log_shares, self._unigrams)

    def extended(self, membership: Membership, stand_ins: np.ndarray) -> Self:
        """The model for a membership that has more words at its end."""
        return type(self)(membership, self.trie, self._guide)

    def to_bundle(self) -> Bundle:
        """The model as arrays, for the binary format."""
        guide = {f"guide_{name}": array for name, array in self._guide._asdict().items()}
        return Bundle({}, {**self.membership.to_arrays(), **self.trie._asdict(), **guide})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        """The inverse of `to_bundle`."""
        membership = Membership.from_arrays(bundle.arrays, one_each=True)
        guide = {name: bundle.arrays[f"guide_{name}"] for name in Trie._fields}
        count = len(membership.names)
        return cls(membership, unpack_trie(bundle.arrays, count), unpack_trie(guide, count))


class OneSidedModel(_ClassNgram):
    """P(word | the classes before it).

    The trie's ids are the words that it was trained on, and then the classes. A word that was
    added later shares the probability of one of those words, its stand-in.
    """

    kind = "one-sided"

    def __init__(self, membership: Membership, trie: Trie, stand_ins: np.ndarray) -> None:
        self._trained = len(membership.vocabulary) - len(stand_ins)
        predicted_as = np.concatenate([np.arange(self._trained), stand_ins], dtype=np.int32)
        super().__init__(membership, trie, predicted_as, self._trained)

    def successors(self, states: np.ndarray) -> Successors:
        """The words that are listed after each state, but for the least likely."""
        found = self.trie.successors(states)
        kept = np.flatnonzero((found.words < self._trained) & (found.log_probs > LEAST_LISTED))
        words = found.words[kept]
        log_probs = found.log_probs[kept] + self._log_shares[words]
        offsets = kept.searchsorted(found.offsets)
        return found._replace(offsets=offsets, words=words, log_probs=log_probs)

    def unigrams(self) -> np.ndarray:
        """The log probability of each word out of context."""
        return self.trie.log_probs[self._predicted_as] + self._log_shares

    def extended(self, membership: Membership, stand_ins: np.ndarray) -> Self:
        """The model for a membership that has more words at its end, each like a known word."""
        earlier = self._predicted_as[self._trained :]
        return type(self)(membership, self.trie, np.append(earlier, self._predicted_as[stand_ins]))

    def to_bundle(self) -> Bundle:
        """The model as arrays, for the binary format."""
        arrays = {**self.membership.to_arrays(), **self.trie._asdict()}
        return Bundle({}, {**arrays, "stand_ins": self._predicted_as[self._trained :]})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        """The inverse of `to_bundle`."""
        membership = Membership.from_arrays(bundle.arrays, one_each=True)
        stand_ins = bundle.arrays["stand_ins"]
        trained = len(membership.vocabulary) - len(stand_ins)
        if not ((stand_ins >= 0) & (stand_ins < trained)).all():
            raise ValueError("inconsistent added words")
        trie = unpack_trie(bundle.arrays, trained + len(membership.names))
        return cls(membership, trie, stand_ins)


@lean_kernel
def _rename(
    words: np.ndarray,
    predicted_as: np.ndarray,
    remembered_as: np.ndarray,
    predicted: np.ndarray,
    remembered: np.ndarray,
) -> int:
    """Look up both ids of each word. Return for how many they differ, or -1 for a bad word."""
    differing = 0
    for at, word in enumerate(words):
        if not 0 <= word < len(predicted_as):
            return -1
        predicted[at], remembered[at] = predicted_as[word], remembered_as[word]
        differing += predicted[at] != remembered[at]
    return differing
