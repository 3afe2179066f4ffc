"""Linear interpolation of any language models."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from lexicon.errors import InputError
from lexicon.support.arrayfile import Bundle
from lexicon.text import fold
from lexicon.vocabulary import SPECIAL_WORDS, UNKNOWN_ID, Vocabulary
from lm.formats.binary import pack_model, unpack_model
from lm.interface import UNIGRAM_STATE, LanguageModel, Successors, no_successors
from lm.joint_states import JointStates

# A list of successors this short is cheap to repeat for every state that has it.
_SHORT_LIST = 64


class Mixture:
    """P(word | history) = the sum of weight × P(word | history) over the models.

    The vocabulary is the union of theirs. A model gives nothing to a word that it lacks, and goes
    on as after `<unk>`, so the mixture sums to one. The weights are scaled to sum to one.
    """

    kind = "mixture"

    def __init__(self, models: Sequence[LanguageModel], weights: Sequence[float]) -> None:
        self.models = tuple(models)
        self.weights = _normalized(weights, len(self.models))
        with np.errstate(divide="ignore"):
            self._log_weights = np.log(self.weights)[:, None]
        spellings = _common_spellings([model.vocabulary for model in self.models])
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

    def start(self) -> int:
        """The state after `<s>`. Ask for it anew in each utterance: old states are freed here."""
        self._states.renew()
        return int(self._states.join(np.array([[m.start() for m in self.models]], np.int64))[0])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        log_probs, rows = self._ask_models(states, words)
        return _log_sum(log_probs + self._log_weights), self._states.join(rows)

    def component_scores(self, states: np.ndarray, words: np.ndarray) -> np.ndarray:
        """The log probabilities [model, pair] that `score` weights and adds."""
        return self._ask_models(states, words)[0]

    def unigrams(self) -> np.ndarray:
        """The mixture of the models' unigrams."""
        return _log_sum(self._weighted_unigrams)

    def successors(self, states: np.ndarray) -> Successors:
        """Estimates for look-ahead.

        Only the models with the shortest lists back off at each step. So the long lists come last,
        in backoff states that many states share.
        """
        rows = self._states.split(states)
        lists = [_successors(model, rows[:, index]) for index, model in enumerate(self.models)]
        sizes = np.array([np.diff(listed.offsets) for listed in lists])
        is_live = rows.T != UNIGRAM_STATE
        shortest = np.where(is_live, sizes, len(self.vocabulary)).min(axis=0)
        steps = sizes <= np.maximum(2 * shortest, _SHORT_LIST)
        taken = sizes * steps
        offsets = np.append(0, taken.sum(axis=0).cumsum())
        words, log_probs = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32)
        targets = offsets[:-1] + taken.cumsum(axis=0) - taken
        for index, listed in enumerate(lists):
            source = _ranges(listed.offsets[:-1], taken[index])
            target = _ranges(targets[index], taken[index])
            words[target] = self.mixture_ids[index][listed.words[source]]
            log_probs[target] = listed.log_probs[source] + self._log_weights[index]
        weights = np.where(steps, [listed.backoff_weights for listed in lists], 0)
        rows = np.where(steps, [listed.backoff_states for listed in lists], rows.T).T
        goes_on = (rows != UNIGRAM_STATE).any(axis=1)
        backoff_states = np.full(len(rows), UNIGRAM_STATE)
        backoff_states[goes_on] = self._states.join(np.ascontiguousarray(rows[goes_on]))
        weight = _log_sum(weights + self._log_weights)
        return Successors(offsets, words, log_probs, weight, backoff_states)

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

    @cached_property
    def _weighted_unigrams(self) -> np.ndarray:
        pairs = zip(self.models, self.component_ids, strict=True)
        unigrams = np.array([np.asarray(model.unigrams())[ids] for model, ids in pairs])
        return unigrams + self._coverage + self._log_weights

    def _ask_models(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = self._states.split(states)
        ids, log_probs = self.component_ids.take(words, 1), self._coverage.take(words, 1)
        for index, model in enumerate(self.models):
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


def _common_spellings(vocabularies: Sequence[Vocabulary]) -> list[Sequence[str]]:
    """The words of each model. One in capitals goes to lower case, to meet others that are not."""
    spellings: list[Sequence[str]] = [vocabulary.words for vocabulary in vocabularies]
    in_capitals = ["".join(words[len(SPECIAL_WORDS) :]).isupper() for words in spellings]
    for index, words in enumerate(spellings):
        if in_capitals[index] and not all(in_capitals):
            folded = [fold(word) for word in words]
            spellings[index] = folded if len(set(folded)) == len(words) else words
    return spellings


def _successors(model: LanguageModel, states: np.ndarray) -> Successors:
    """A model's successors, with none for UNIGRAM_STATE or if the model lists none."""
    offsets, words, log_probs, weights, backoff_states = no_successors(len(states))
    is_live = states != UNIGRAM_STATE
    if hasattr(model, "successors") and is_live.any():
        ends, words, log_probs, weights[is_live], backoff_states[is_live] = model.successors(
            states[is_live]
        )
        offsets[1:] = np.asarray(ends)[is_live.cumsum()]
    return Successors(offsets, np.asarray(words), np.asarray(log_probs), weights, backoff_states)


def _ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """range(start, start + size) for each pair, end to end."""
    return np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())


def _log_sum(terms: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(terms, axis=0).astype(np.float32)
