"""A guard around a user's language model, so that a bad answer is named where it arises."""

from typing import Any

import numpy as np

from _lextree.errors import InputError
from lexicon.vocabulary import Vocabulary
from lm.interface import UNIGRAM_STATE, LanguageModel, Successors

_LONGEST_CHAIN = 1000
_MOST_REMEMBERED = 1 << 16


def checked(model: LanguageModel) -> LanguageModel:
    """`model` itself if its class is one of ours, and else a guard that answers for it.

    The guard's arrays are contiguous and have the interface's types, so a kernel may take them.
    """
    if type(model).__module__.startswith("lm."):
        return model
    return _ListingGuard(model) if hasattr(model, "successors") else _Guard(model)


class _Guard:
    def __init__(self, model: LanguageModel) -> None:
        self._model = model
        if not hasattr(getattr(model, "vocabulary", None), "ids"):
            raise self._fault("needs a `vocabulary` that is a lexicon.Vocabulary")

    def __getattr__(self, name: str) -> Any:
        """Whatever else the model offers."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._model, name)

    @property
    def vocabulary(self) -> Vocabulary:
        return self._model.vocabulary

    def start(self) -> int:
        return int(self._integers(self._call("start"), (), "the state from start()"))

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        answer = self._call("score", np.array(states, np.int64), np.array(words, np.int32))
        try:
            log_probs, next_states = answer
        except (TypeError, ValueError):
            raise self._fault("must give log probabilities and next states from score()") from None
        return (
            self._logs(log_probs, (len(words),), "the log probabilities from score()", words),
            self._integers(next_states, (len(words),), "the next states from score()"),
        )

    def unigrams(self) -> np.ndarray:
        size = len(self.vocabulary)
        return self._logs(self._call("unigrams"), (size,), "unigrams()", np.arange(size))

    def _call(self, method: str, *arguments: np.ndarray) -> Any:
        if not callable(function := getattr(self._model, method, None)):
            raise self._fault(f"has no method {method}()")
        return function(*arguments)

    def _numbers(self, values: Any, shape: tuple[int, ...] | None, what: str) -> np.ndarray:
        try:
            array = np.asarray(values)
        except (TypeError, ValueError, RuntimeError) as error:
            raise self._fault(f"gave no array of numbers as {what} ({error})") from None
        if array.dtype.kind not in "biuf":
            raise self._fault(f"gave {values!r:.60} as {what}: not numbers of at most 64 bits")
        if array.shape != (wanted := (array.size,) if shape is None else shape):
            raise self._fault(f"gave the shape {array.shape} as {what}, where {wanted} is needed")
        return array

    def _logs(
        self, values: Any, shape: tuple[int, ...], what: str, words: np.ndarray | None = None
    ) -> np.ndarray:
        logs = self._numbers(values, shape, what)
        if not logs.max(initial=0) < np.inf:
            place = int(np.argmin(logs < np.inf))
            whose = "" if words is None else f", for {self.vocabulary[words[place]]!r}"
            value = "NaN" if np.isnan(logs[place]) else "+inf"
            raise self._fault(f"gave {value} in {what}{whose}; what is impossible gets -inf")
        return np.ascontiguousarray(logs, np.float32 if logs.dtype == np.float32 else np.float64)

    def _integers(self, values: Any, shape: tuple[int, ...] | None, what: str) -> np.ndarray:
        array = self._numbers(values, shape, what)
        if array.dtype.kind == "f":
            is_whole = (np.abs(array) <= 2.0**63) & (array == np.floor(array))
            if not is_whole.all():
                raise self._fault(f"gave {array[~is_whole][0]} in {what}, which is no int64")
        return np.array(array, np.int64, order="C")

    def _fault(self, cause: str) -> InputError:
        return InputError(f"the language model {type(self._model).__name__} {cause}")


class _ListingGuard(_Guard):
    def __init__(self, model: LanguageModel) -> None:
        super().__init__(model)
        self._backs_off_to: dict[int, int] = {}

    def start(self) -> int:
        self._backs_off_to.clear()  # a model may number its states anew in each utterance
        return super().start()

    def successors(self, states: np.ndarray) -> Successors:
        answer = self._call("successors", np.array(states, np.int64))
        try:
            given = Successors(*answer)
        except TypeError:
            raise self._fault("must give an lm.Successors from successors()") from None
        what, each = "the {} from successors()".format, (len(states),)
        offsets = self._integers(given.offsets, (len(states) + 1,), what("offsets"))
        words = self._integers(given.words, None, what("words"))
        if offsets[0] < 0 or offsets[-1] > len(words) or (np.diff(offsets) < 0).any():
            raise self._fault("gave offsets that do not rise within the words from successors()")
        if words.min(initial=0) < 0 or words.max(initial=0) >= len(self.vocabulary):
            raise self._fault("gave an id that is outside its vocabulary from successors()")
        log_probs = self._logs(given.log_probs, words.shape, what("log probabilities"), words)
        weights = self._logs(given.backoff_weights, each, what("backoff weights"))
        lower = self._integers(given.backoff_states, each, what("backoff states"))
        self._check_chains(np.asarray(states), lower)
        return Successors(
            offsets,
            words.astype(np.int32),
            log_probs.astype(np.float32),
            weights.astype(np.float32),
            lower,
        )

    def _check_chains(self, states: np.ndarray, lower: np.ndarray) -> None:
        """A search would follow a circle of backoff states for ever."""
        if len(self._backs_off_to) > _MOST_REMEMBERED:
            self._backs_off_to.clear()
        goes_on = lower != UNIGRAM_STATE
        self._backs_off_to.update(zip(states.tolist(), lower.tolist(), strict=True))
        for state in set(lower[goes_on].tolist()):
            for _ in range(_LONGEST_CHAIN):
                if (state := self._backs_off_to.get(state, UNIGRAM_STATE)) == UNIGRAM_STATE:
                    break
            else:
                raise self._fault("gave backoff states that never reach lm.UNIGRAM_STATE")
