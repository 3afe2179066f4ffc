"""A causal transformer behind the interface of a language model."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError, StrPath
from _lextree.hub import is_hub_name
from lexicon.vocabulary import START_ID
from lm.mixing.joint_states import JointStates
from lm.neural.loading import open_model
from lm.neural.prose import Context, Prefix, Prose, TextStyle
from lm.neural.vocabulary import OpenVocabulary

_NO_STATE = -1


class NeuralLanguageModel:
    """Any causal model of transformers, by Hugging Face name or folder.

    A word's probability is the product of its tokens', when the sentence is written in `style`.
    A state is a whole sentence prefix. No word is unknown, and `<unk>` has no probability.
    `quantize` lets a processor with bfloat16 use it, which is faster and less exact.
    """

    kind = "neural"

    def __init__(
        self, name: StrPath, *, style: TextStyle | None = None, quantize: bool = True
    ) -> None:
        network, tokenizer = open_model(name)
        from lm.neural.network import TokenModel

        self.name = str(name if is_hub_name(name) else Path(name).absolute())
        self.style, self.quantize = style or TextStyle(), quantize
        self._parameters = network.num_parameters()
        self._tokens = TokenModel(network, quantize)
        try:
            self._prose = Prose(tokenizer, self.style, self._tokens.longest)
        except InputError as error:
            raise InputError(error.cause, name) from None
        self.vocabulary = OpenVocabulary(self._prose.whole_words())
        self._states = JointStates(2)  # the state before, and the last word

    def start(self) -> int:
        """The state after `<s>`. Ask for it anew in each utterance: old states are freed here."""
        self._states.renew()
        return int(self._states.join(np.array([[_NO_STATE, START_ID]], np.int64))[0])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        prefixes = {state: self._prefix(state) for state in set(states.tolist())}
        log_probs = self._word_log_probs(
            [prefixes[state] for state in states.tolist()], [self.vocabulary[n] for n in words]
        )
        rows = np.column_stack([states, words]).astype(np.int64)
        return log_probs.astype(np.float32), self._states.join(rows)

    def score_tree(
        self, parents: Sequence[int], words: Sequence[str], context: Context
    ) -> np.ndarray:
        """The log probability of each word after its parent, an earlier one or -1, in one batch."""
        prefixes = {-1: self._prose.begin(context)}
        for node in sorted(set(parents) - {-1}):
            prefixes[node] = self._prose.extend(prefixes[parents[node]], words[node])
        return self._word_log_probs([prefixes[parent] for parent in parents], words)

    def unigrams(self) -> np.ndarray:
        """Even: they guide only a first pass, for which this model is too slow."""
        return np.full(len(self.vocabulary), -np.log(len(self.vocabulary)), np.float32)

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"name": self.name, "parameters": self._parameters, "words": "any"}

    def to_bundle(self) -> Bundle:
        """Its name and settings, for the binary format. The weights stay where they are."""
        return Bundle(
            {"name": self.name, "style": asdict(self.style), "quantize": self.quantize}, {}
        )

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "NeuralLanguageModel":
        """The inverse of `to_bundle`."""
        meta = bundle.meta
        return cls(meta["name"], style=TextStyle(**meta["style"]), quantize=meta["quantize"])

    def __reduce__(self) -> tuple[Any, ...]:
        """It travels as its name, with the ids that it has given out."""
        ids = {"vocabulary": self.vocabulary, "_states": self._states}
        return self.from_bundle, (self.to_bundle(),), ids

    def _prefix(self, state: int) -> Prefix:
        words = []
        while state != _NO_STATE:
            state, word = self._states.split(np.array([state]))[0].tolist()
            words.append(self.vocabulary[word])
        prefix = self._prose.begin(Context())
        for word in reversed(words):
            prefix = self._prose.extend(prefix, word)
        return prefix

    def _word_log_probs(self, prefixes: Sequence[Prefix], words: Sequence[str]) -> np.ndarray:
        queries, owners = [], []
        for index, (prefix, word) in enumerate(zip(prefixes, words, strict=True)):
            tokens = self._prose.tokens(prefix, word)
            for place, token in enumerate(tokens):
                queries.append((self._prose.fitted(prefix.tokens + tokens[:place]), token))
                owners.append(index)
        totals = np.full(len(words), -np.inf)
        totals[owners] = 0
        np.add.at(totals, owners, self._tokens.log_probs(queries))
        return totals
