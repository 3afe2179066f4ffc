"""Linear interpolation of any language models."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from lexicon.text import fold
from lexicon.vocabulary import SPECIAL_WORDS, UNKNOWN_ID, Vocabulary
from lm.checking import checked
from lm.interface import LanguageModel, Successors
from lm.mixing.joint_states import JointStates
from lm.mixing.successors import Lister, mixed_successors
from lm.registry import pack_model, unpack_model


class Mixture:
    """P(word | history) = the sum of weight × P(word | history) over the models.

    The vocabulary is the union of theirs. A model gives nothing to a word that it lacks, and goes
    on as after `<unk>`, so the mixture sums to one. The weights are scaled to sum to one.
    """

    kind = "mixture"

    def __init__(self, models: Sequence[LanguageModel], weights: Sequence[float]) -> None:
        self.models = tuple(models)
        self._checked = [checked(model) for model in self.models]
        self.weights = _normalized(weights, len(self.models))
        with np.errstate(divide="ignore"):
            self._log_weights = np.log(self.weights)[:, None]
        vocabularies = [model.vocabulary for model in self._checked]
        _share_words(vocabularies)
        spellings = _common_spellings(vocabularies)
        self.vocabulary = Vocabulary(chain.from_iterable(spellings))
        #: For each model, the mixture's id of each of its words.
        self.mixture_ids = [self.vocabulary.ids(words) for words in spellings]
        #: [model, word]: each model's id for the mixture's words.
        self.component_ids = np.full((len(spellings), len(self.vocabulary)), UNKNOWN_ID, np.int32)
        # The log of whether the model has the word.
        self._coverage = np.full(self.component_ids.shape, -np.inf, np.float32)
        for index, ids in enumerate(self.mixture_ids):
            self.component_ids[index, ids] = np.arange(len(ids))
            self._coverage[index, ids] = 0
        self._states = JointStates(len(self.models))
        self._listers = list(map(Lister, self._checked, self.mixture_ids, self.weights))

    def start(self) -> int:
        """The state after `<s>`. Ask for it anew in each utterance: old states are freed here."""
        self._states.renew()
        return int(self._states.join(np.array([[m.start() for m in self._checked]], np.int64))[0])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        log_probs, rows = self._ask_models(states, words)
        return _log_sum(log_probs + self._log_weights), self._states.join(rows)

    def component_scores(self, states: np.ndarray, words: np.ndarray) -> np.ndarray:
        """The log probabilities [model, pair] that `score` weights and adds."""
        return self._ask_models(states, words)[0]

    def unigrams(self) -> np.ndarray:
        """The mixture of the models' unigrams."""
        pairs = zip(self._checked, self.component_ids, strict=True)
        unigrams = np.array([np.asarray(model.unigrams())[ids] for model, ids in pairs])
        return _log_sum(unigrams + self._coverage + self._log_weights)

    def successors(self, states: np.ndarray) -> Successors:
        """Estimates for look-ahead, from the models that list successors."""
        return mixed_successors(self._listers, self._states, states)

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"weights": list(self.weights), "models": list(self.models)}

    def to_bundle(self) -> Bundle:
        """The mixture with all of its models, for the binary format."""
        parts = [pack_model(model, f"{index}/") for index, model in enumerate(self.models)]
        arrays = {name: array for part in parts for name, array in part.arrays.items()}
        return Bundle({"weights": self.weights, "models": [part.meta for part in parts]}, arrays)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "Mixture":
        """The inverse of `to_bundle`."""
        models = [
            unpack_model(Bundle(meta, bundle.arrays), f"{index}/")
            for index, meta in enumerate(bundle.meta["models"])
        ]
        return cls(models, bundle.meta["weights"])

    def _ask_models(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = self._states.split(states)
        ids, log_probs = self.component_ids.take(words, 1), self._coverage.take(words, 1)
        for index, model in enumerate(self._checked):
            scores, rows[:, index] = model.score(np.ascontiguousarray(rows[:, index]), ids[index])
            log_probs[index] += scores
        return log_probs, rows


def _normalized(weights: Sequence[float], count: int) -> tuple[float, ...]:
    values = np.array(weights, float)
    if not count or values.shape != (count,):
        raise InputError(f"each model needs a weight: got {count} models and {values.size} weights")
    if not (values.min() >= 0 and 0 < values.sum() < np.inf):
        raise InputError("the weights must be numbers from 0 up, and not all 0")
    return tuple((values if abs(values.sum() - 1) < 1e-12 else values / values.sum()).tolist())


def _share_words(vocabularies: Sequence[Vocabulary]) -> None:
    """An open vocabulary, as a neural model has, takes in the words of all the others."""
    for vocabulary in vocabularies:
        if getattr(vocabulary, "is_open", False):
            for other in vocabularies:
                vocabulary.ids(fold(word) if word.isupper() else word for word in other)


def _common_spellings(vocabularies: Sequence[Vocabulary]) -> list[Sequence[str]]:
    """The words of each model. One in capitals goes to lower case, to meet others that are not."""
    spellings: list[Sequence[str]] = [vocabulary.words for vocabulary in vocabularies]
    in_capitals = ["".join(words[len(SPECIAL_WORDS) :]).isupper() for words in spellings]
    for index, words in enumerate(spellings):
        if in_capitals[index] and not all(in_capitals):
            folded = [fold(word) for word in words]
            spellings[index] = folded if len(set(folded)) == len(words) else words
    return spellings


def _log_sum(terms: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(terms, axis=0).astype(np.float32)
