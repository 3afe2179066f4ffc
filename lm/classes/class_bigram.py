"""Witschel's class bigram, in which a word may have several classes.

    P(w | v) = sum over classes c, d of P(w | d) P(d | c) P(c | v)

After a word that has one class the state is that class. After any other it is the number of
classes plus the word.
"""

from typing import NamedTuple, Self

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from _lextree.kernels import inline, lean_kernel
from lexicon.vocabulary import START_ID
from lm.classes.lookahead import likely_words, no_words, with_rows
from lm.classes.membership import Membership
from lm.clustering.bigrams import FIRST
from lm.interface import Successors


class ClassTables(NamedTuple):
    """The model for kernels. Word w has the entries at `offsets[w:w + 2]`."""

    offsets: np.ndarray
    classes: np.ndarray
    word_given_class: np.ndarray
    class_given_word: np.ndarray
    transitions: np.ndarray  # float32 P(d | c), at [c, d]
    states: np.ndarray  # by word: the state after it


class ClassBigramModel:
    """A bigram over parts of speech, or over any classes."""

    kind = "pos"

    def __init__(self, membership: Membership, transitions: np.ndarray) -> None:
        self.membership, self.vocabulary = membership, membership.vocabulary
        offsets, classes = membership.offsets, membership.classes
        own_states = len(transitions) + np.arange(len(self.vocabulary))
        self.tables = ClassTables(
            offsets,
            classes,
            membership.shares(classes),
            membership.shares(membership.words),
            transitions,
            np.where(np.diff(offsets) == 1, classes[offsets[:-1]], own_states),
        )
        #: States are below this.
        self.state_limit = len(transitions) + len(self.vocabulary)
        self._unigrams = membership.unigrams()

    def start(self) -> int:
        """The state after `<s>`."""
        return int(self.tables.states[START_ID])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        states, words = checked_queries(states, words, self.state_limit, len(self.vocabulary))
        log_probs = np.empty(len(words), np.float32)
        _score(self.tables, states, words, log_probs)
        return log_probs, self.tables.states.take(words)

    def unigrams(self) -> np.ndarray:
        """The log relative frequency of each word."""
        return self._unigrams.copy()

    def successors(self, states: np.ndarray) -> Successors:
        """The likely words after each state."""
        lists = [self.likely_words(state) for state in states]
        return with_rows(no_words(np.asarray(states)), np.arange(len(lists)), lists)

    def likely_words(self, state: int) -> Successors:
        """The successors of one state."""
        classes = np.empty(len(self.tables.transitions))
        probabilities = np.empty(len(self.vocabulary), np.float32)
        checked_queries(np.array([state]), np.zeros(1), self.state_limit, 1)
        _fill_probabilities(self.tables, int(state), classes, probabilities)
        with np.errstate(divide="ignore"):
            return likely_words(np.log(probabilities), self._unigrams)

    def extended(self, membership: Membership, stand_ins: np.ndarray) -> Self:
        """The model for a membership that has more words at its end."""
        return type(self)(membership, self.tables.transitions)

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"order": 2, "classes": len(self.membership.names) - FIRST}

    def to_bundle(self) -> Bundle:
        """The model as arrays, for the binary format."""
        return Bundle({}, {**self.membership.to_arrays(), "transitions": self.tables.transitions})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        """The inverse of `to_bundle`."""
        membership = Membership.from_arrays(bundle.arrays, one_each=False)
        transitions = bundle.arrays["transitions"]
        if transitions.dtype != np.float32 or transitions.shape != (len(membership.names),) * 2:
            raise ValueError("inconsistent class bigrams")
        return cls(membership, transitions)


def checked_queries(
    states: np.ndarray, words: np.ndarray, state_limit: int, word_limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """The queries in a form that is safe to hand to a kernel."""
    states, words = np.ascontiguousarray(states, np.int64), np.ascontiguousarray(words, np.int32)
    if len(states) != len(words) or not _in_range(states, words, state_limit, word_limit):
        raise InputError("each query needs a state and a word id of this language model")
    return states, words


@inline
def class_log_prob(tables: ClassTables, state: int, word: int) -> float:
    """Log P(word | state)."""
    total = 0.0
    for entry in range(tables.offsets[word], tables.offsets[word + 1]):
        total += tables.word_given_class[entry] * _transition(tables, state, tables.classes[entry])
    return np.log(total)


@inline
def _transition(tables: ClassTables, state: int, target: int) -> float:
    """P(class | state)."""
    previous = state - len(tables.transitions)
    if previous < 0:
        return tables.transitions[state, target]
    total = 0.0
    for entry in range(tables.offsets[previous], tables.offsets[previous + 1]):
        total += tables.class_given_word[entry] * tables.transitions[tables.classes[entry], target]
    return total


@lean_kernel
def _score(
    tables: ClassTables, states: np.ndarray, words: np.ndarray, log_probs: np.ndarray
) -> None:
    for query in range(len(words)):
        log_probs[query] = class_log_prob(tables, states[query], words[query])


@lean_kernel
def _fill_probabilities(
    tables: ClassTables, state: int, by_class: np.ndarray, by_word: np.ndarray
) -> None:
    for target in range(len(by_class)):
        by_class[target] = _transition(tables, state, target)
    for word in range(len(by_word)):
        total = 0.0
        for entry in range(tables.offsets[word], tables.offsets[word + 1]):
            total += tables.word_given_class[entry] * by_class[tables.classes[entry]]
        by_word[word] = total


@lean_kernel
def _in_range(states: np.ndarray, words: np.ndarray, state_limit: int, word_limit: int) -> bool:
    for query in range(len(words)):
        if not (0 <= states[query] < state_limit and 0 <= words[query] < word_limit):
            return False
    return True
