"""The one interface through which searches, rescoring and perplexity see a language model."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from lexicon.vocabulary import Vocabulary

#: As a backoff state, it stands for the model's `unigrams()`.
UNIGRAM_STATE = -(2**63)


class LanguageModel(Protocol):
    """Any class with these members is a language model. Logs are natural."""

    @property
    def vocabulary(self) -> Vocabulary:
        """The words and their ids."""

    def start(self) -> int:
        """The state after `<s>`. A state is an int64, and equal states have equal futures."""

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair.

        `states` is int64 and `words` int32. `</s>` is scored like any word, and a word that
        cannot follow gets -inf. The caller may reuse both arrays after the call.
        """

    def unigrams(self) -> np.ndarray:
        """A log probability for each word out of context, which guides pruning."""


class Successors(NamedTuple):
    """The explicit successors of several states. Those of state i are at `offsets[i:i + 2]`.

    Any other word is estimated as the backoff weight plus its estimate in the backoff state.
    """

    offsets: np.ndarray  # int64, one more than there are states
    words: np.ndarray  # int32
    log_probs: np.ndarray  # float32
    backoff_weights: np.ndarray  # float32
    backoff_states: np.ndarray  # int64; every chain ends in UNIGRAM_STATE


@runtime_checkable
class ListsSuccessors(Protocol):
    """An optional extra that sharpens look-ahead. Estimates guide pruning and enter no score."""

    def successors(self, states: np.ndarray) -> Successors:
        """The successors of `states`, which may also be backoff states that this call gave."""


def no_successors(count: int) -> Successors:
    """What `count` states have if they list nothing, and go straight to the unigrams."""
    return Successors(
        np.zeros(count + 1, np.int64),
        np.empty(0, np.int32),
        np.empty(0, np.float32),
        np.zeros(count, np.float32),
        np.full(count, UNIGRAM_STATE, np.int64),
    )
