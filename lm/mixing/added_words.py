"""Giving any model more words, with no retraining."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from lexicon.text import fold
from lexicon.vocabulary import SPECIAL_WORDS, UNKNOWN_ID, Vocabulary
from lm.checking import checked
from lm.interface import LanguageModel, Successors, no_successors
from lm.registry import pack_model, unpack_model
from lm.text.spelling import id_in_any_case, our_spelling

#: What a word of weight 1 is given, out of context.
WORD_PROBABILITY = 1e-3
#: A long list is scaled down to have this much in all, for each 1 that the model has.
MOST_MASS = 0.25
_LEAST_OPENNESS = math.log(0.01)


def with_words(model: LanguageModel, weights: Mapping[str, float]) -> LanguageModel:
    """`model` with these words added, or made likelier if it knows them in any case.

    A weight of 1 suits a name that is expected to come up, and 2 makes it twice as likely.
    """
    return AddedWords(checked(model), weights) if weights else model


class _Extended(Vocabulary):
    """A vocabulary and more words. Text is lower case, so a name is also found that way."""

    def __init__(self, known: Vocabulary, added: list[str]) -> None:
        self.words, self._known = (*known.words, *added), known

    @cached_property
    def _ids(self) -> dict[str, int]:
        first = len(self._known)
        added = {word: at for at, word in enumerate(self.words[first:], first)}
        return {fold(word): at for word, at in added.items()} | self._known._ids | added


class AddedWords:
    """P(word | h) is in proportion to the model's, plus openness(h) × the word's own share.

    Openness is how likely a rare word is after h, against its unigram. For an n-gram that is the
    product of the backoff weights, so the added words behave as unigrams do, in look-ahead too.
    """

    kind = "added-words"

    def __init__(self, model: LanguageModel, weights: Mapping[str, float]) -> None:
        for word, weight in weights.items():
            if our_spelling(word) in SPECIAL_WORDS or not 0 < weight < 1e30:
                raise InputError(f"cannot add the word {word!r} with weight {weight}")
        self.model, self.weights = model, {word: float(weights[word]) for word in weights}
        known_id = id_in_any_case(model.vocabulary)
        self.vocabulary = _Extended(model.vocabulary, [w for w in weights if not known_id(w)])
        ids = [known_id(word) or self.vocabulary.id(word) for word in weights]
        shares = np.bincount(ids, list(self.weights.values()), len(self.vocabulary))
        self._shares = shares * min(WORD_PROBABILITY, MOST_MASS / shares.sum())
        self._mass = self._shares.sum()
        unigrams = np.asarray(model.unigrams(), float)
        rarest = unigrams == unigrams.min(initial=0, where=unigrams > -np.inf)
        self._rare_word = int(np.flatnonzero(rarest).max(initial=UNKNOWN_ID))
        self._rare_log_prob = max(unigrams[self._rare_word], -1e30)

    def start(self) -> int:
        """The model's own. A new word leaves the state that `<unk>` does."""
        return self.model.start()

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        count, is_new = len(words), words >= len(self.model.vocabulary)
        queries = np.full(2 * count, self._rare_word, np.int32)
        queries[:count] = np.where(is_new, UNKNOWN_ID, words)
        scores, next_states = self.model.score(np.concatenate([states, states]), queries)
        scores = np.asarray(scores, float)
        openness = np.exp(np.clip(scores[count:] - self._rare_log_prob, _LEAST_OPENNESS, 0))
        total = np.where(is_new, 0, np.exp(scores[:count])) + openness * self._shares[words]
        return _logs(total / (1 + openness * self._mass)), np.asarray(next_states[:count], np.int64)

    def unigrams(self) -> np.ndarray:
        """The model's unigrams, with the shares of the added words."""
        total = self._shares.copy()
        total[: len(self.model.vocabulary)] += np.exp(self.model.unigrams())
        return _logs(total / (1 + self._mass))

    def successors(self, states: np.ndarray) -> Successors:
        """The model's own, except that no state shuts the added words out."""
        if not hasattr(self.model, "successors"):
            return no_successors(len(states))
        listed = Successors(*self.model.successors(states))
        return listed._replace(backoff_weights=np.maximum(listed.backoff_weights, _LEAST_OPENNESS))

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"added": len(self.weights), "models": [self.model]}

    def to_bundle(self) -> Bundle:
        """The words with their model, for the binary format."""
        meta, arrays = pack_model(self.model)
        return Bundle({"weights": self.weights, "model": meta}, arrays)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "AddedWords":
        """The inverse of `to_bundle`."""
        model = unpack_model(Bundle(bundle.meta["model"], bundle.arrays))
        return cls(model, bundle.meta["weights"])


def _logs(probabilities: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(probabilities).astype(np.float32)
