"""The n-gram model of a KenLM probing file, which is used where it lies."""

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError, log
from lexicon.vocabulary import START_ID, Vocabulary
from lm.interface import UNIGRAM_STATE, Successors, no_successors
from lm.ngram.backoff import BackoffModel
from lm.ngram.hashed import SUFFIX, HashedNgrams, find_successors, score_pairs
from lm.ngram.levels import build_trie
from lm.ngram.recovery import recover_levels
from lm.ngram.trie import ROOT

#: Hashes can only be asked about a word at a time, so `successors` tries the likeliest words.
LISTED_WORDS = 4096
_QUICKLY_RECOVERED = 30_000
_MOST_LISTS = 1 << 15
# Look-ahead must not rule out a word that was left untried.
_LEAST_BACKOFF = np.float32(-10)


class ProbingModel:
    """A backoff model whose n-grams can be looked up, but are not listed anywhere.

    Its words are numbered from the likeliest down. `to_backoff` finds the n-grams again.
    """

    kind = BackoffModel.kind  # which is how it is saved

    def __init__(
        self, vocabulary: Vocabulary, ngrams: HashedNgrams, ngram_counts: tuple[int, ...]
    ) -> None:
        self.vocabulary, self.ngram_counts, self.order = vocabulary, ngram_counts, len(ngram_counts)
        self._ngrams = ngrams
        self._likeliest: np.ndarray = np.arange(min(len(vocabulary), LISTED_WORDS), dtype=np.int32)
        self._lists: dict[int, np.ndarray] = {}

    def start(self) -> int:
        """The state after `<s>`."""
        return int(self.score(np.array([ROOT]), np.array([START_ID]))[1][0])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        states = np.ascontiguousarray(states, np.int64)
        words = np.ascontiguousarray(words, np.int32)
        answers = np.empty(len(words), np.float32), np.empty(len(words), np.int64)
        suffixes = np.empty(self.order, SUFFIX)
        is_paired = len(states) == len(words)
        if not (is_paired and score_pairs(self._ngrams, states, words, suffixes, *answers)):
            raise InputError("each query needs a state and a word id of this language model")
        return answers

    def unigrams(self) -> np.ndarray:
        """The log probability of each word out of context."""
        return self._ngrams.log_probs.copy()

    def successors(self, states: np.ndarray) -> Successors:
        """Those of the likeliest words that are listed after each state."""
        self.score(states, np.zeros(len(states), np.int32))  # which checks them
        if not len(states):
            return no_successors(0)
        listed = map(self._successors_of, np.asarray(states).tolist())
        words, log_probs, weights, lower = zip(*listed, strict=True)
        least = _LEAST_BACKOFF if len(self.vocabulary) > LISTED_WORDS else -np.inf
        return Successors(
            np.cumsum([0, *map(len, words)]),
            np.concatenate(words),
            np.concatenate(log_probs),
            np.maximum(np.array(weights, np.float32), least),
            np.array(lower, np.int64),
        )

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"order": self.order, "ngrams": list(self.ngram_counts)}

    def to_backoff(self) -> BackoffModel:
        """The same model as a trie. The time grows with the square of the vocabulary."""
        if len(self.vocabulary) > _QUICKLY_RECOVERED:
            log.info("a KenLM probing file lists no n-grams: finding them may take minutes")
        return BackoffModel(self.vocabulary, build_trie(recover_levels(self._ngrams)))

    def to_bundle(self) -> Bundle:
        """The model as the arrays of a `BackoffModel`, for the binary format."""
        return self.to_backoff().to_bundle()

    def _successors_of(self, state: int) -> tuple[np.ndarray, np.ndarray, float, int]:
        if state < 0:
            return np.empty(0, np.int32), np.empty(0, np.float32), 0.0, UNIGRAM_STATE
        lower, length, candidates = UNIGRAM_STATE, 1, self._likeliest
        if state >= len(self.vocabulary):
            # What follows a history also follows its suffix.
            lower, _, length = self._ngrams.histories[state - len(self.vocabulary)].item()
            known = self._lists.get(lower)
            candidates = self._successors_of(lower)[0] if known is None else known
        suffixes = np.empty(self.order, SUFFIX)
        words, log_probs = np.empty_like(candidates), np.empty(len(candidates), np.float32)
        count = find_successors(self._ngrams, state, candidates, suffixes, words, log_probs)
        if length + 1 < self.order:
            if len(self._lists) > _MOST_LISTS:
                self._lists.clear()
            self._lists[state] = words[:count].copy()
        return words[:count], log_probs[:count], suffixes[length - 1]["backoff"], lower
