"""Making whole phrases likelier in any model."""

from collections.abc import Mapping, Sequence

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from lexicon.word_list import Term, WordList
from lm.interface import UNIGRAM_STATE, LanguageModel, Successors, no_successors
from lm.mixing.added_words import MOST_MASS, WORD_PROBABILITY, with_words
from lm.mixing.joint_states import JointStates
from lm.registry import pack_model, unpack_model
from lm.text.spelling import id_in_any_case

_ROOT = 0
#: Bounds what a word of a phrase is taken to cost, and so the phrase's bonus.
_LEAST_LOG_PROB = -12.0
#: Taking back more than this would put every path that leaves a phrase outside the beam.
_MOST_ADVANCED = 3.5


def with_word_list(model: LanguageModel, word_list: WordList) -> LanguageModel:
    """`model` with the list's words added, and its phrases boosted."""
    model = with_words(model, word_list.weights)
    return BoostedPhrases(model, word_list.phrases) if word_list.phrases else model


def with_phrases(model: LanguageModel, weights: Mapping[str, float]) -> LanguageModel:
    """`model` with these phrases boosted. Each of their words is added too, as by `with_words`.

    A phrase of weight 1 becomes about as likely as a word of weight 1.
    """
    return with_word_list(model, WordList(Term(text, weight=w) for text, w in weights.items()))


class BoostedPhrases:
    """The model's scores, and a bonus for each phrase that is said in full.

    The bonus raises the phrase's probability out of context by its share. Some is advanced word by
    word, lest the phrase be pruned on the way, and taken back if the phrase is not finished. Scores
    are not renormalised.
    """

    kind = "boosted-phrases"

    def __init__(self, model: LanguageModel, weights: Mapping[tuple[str, ...], float]) -> None:
        self.model, self.weights, self.vocabulary = model, dict(weights), model.vocabulary
        known_id = id_in_any_case(model.vocabulary)
        phrases = [[known_id(word) for word in phrase] for phrase in weights]
        for phrase, ids in zip(weights, phrases, strict=True):
            if not (all(ids) and 0 < weights[phrase] < 1e30):
                raise InputError(f"cannot boost {' '.join(phrase)!r} by {weights[phrase]}")
        shares = np.array(list(weights.values()), float)
        shares *= min(WORD_PROBABILITY, MOST_MASS / shares.sum())
        costs = _costs(model, phrases)
        bonuses = np.logaddexp(0, np.log(shares) + costs.sum(axis=1))
        # The first word earns nothing, and each later one in proportion to its cost.
        earned = costs.cumsum(axis=1) - costs[:, :1]
        advances = bonuses[:, None] * earned / np.maximum(earned[:, -1:], 1e-9)
        self._matcher = _Matcher(phrases, bonuses, advances, len(self.vocabulary))
        self._states = JointStates(2)

    def start(self) -> int:
        """A state is the model's, with how much of a phrase has been said."""
        self._states.renew()
        return int(self._join(np.array([self.model.start()]), _ROOT)[0])

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The score of each word after its state, and the state that follows."""
        inner, nodes = np.ascontiguousarray(self._states.split(states).T)
        scores, following = self.model.score(inner, words)
        matcher = self._matcher
        reached = matcher.step(nodes, words)
        gains = matcher.bonuses[reached] + matcher.advances[reached] - matcher.advances[nodes]
        return (scores + gains).astype(np.float32), self._join(following, reached)

    def unigrams(self) -> np.ndarray:
        """The model's own."""
        return self.model.unigrams()

    def successors(self, states: np.ndarray) -> Successors:
        """The model's own."""
        if not hasattr(self.model, "successors"):
            return no_successors(len(states))
        listed = Successors(*self.model.successors(self._states.split(states)[:, 0].copy()))
        backoffs = np.asarray(listed.backoff_states, np.int64)
        joined = np.where(backoffs == UNIGRAM_STATE, UNIGRAM_STATE, self._join(backoffs, _ROOT))
        return listed._replace(backoff_states=joined)

    def describe(self) -> dict[str, object]:
        """What `lextree lm info` shows."""
        return {"phrases": len(self.weights), "models": [self.model]}

    def to_bundle(self) -> Bundle:
        """The phrases with their model, for the binary format."""
        meta, arrays = pack_model(self.model)
        return Bundle({"weights": list(self.weights.items()), "model": meta}, arrays)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "BoostedPhrases":
        """The inverse of `to_bundle`."""
        model = unpack_model(Bundle(bundle.meta["model"], bundle.arrays))
        return cls(model, {tuple(phrase): weight for phrase, weight in bundle.meta["weights"]})

    def _join(self, inner: np.ndarray, nodes: np.ndarray | int) -> np.ndarray:
        rows = np.empty((len(inner), 2), np.int64)
        rows[:, 0], rows[:, 1] = inner, nodes
        return self._states.join(rows)


def _costs(model: LanguageModel, phrases: Sequence[Sequence[int]]) -> np.ndarray:
    """-log P of each [phrase, word] out of context: the first word's unigram, then the rest."""
    lengths = np.array([len(phrase) for phrase in phrases])
    states = np.full(len(phrases), model.start(), np.int64)
    costs = np.zeros((len(phrases), lengths.max()))
    for place in range(lengths.max()):
        rows = np.flatnonzero(lengths > place)
        words = np.array([phrases[row][place] for row in rows.tolist()], np.int32)
        scores, states[rows] = model.score(states[rows], words)
        costs[rows, place] = -np.fmax(scores if place else model.unigrams()[words], _LEAST_LOG_PROB)
    return costs


class _Matcher:
    """An Aho-Corasick automaton over word ids, so that phrases may overlap and nest."""

    def __init__(
        self, phrases: Sequence[Sequence[int]], bonuses: np.ndarray, advances: np.ndarray, size: int
    ) -> None:
        prefixes = sorted({tuple(p[:n]) for p in phrases for n in range(len(p) + 1)}, key=len)
        node_of = {prefix: node for node, prefix in enumerate(prefixes)}
        arcs: list[dict[int, int]] = [{} for _ in prefixes]
        for prefix in prefixes[1:]:
            arcs[node_of[prefix[:-1]]][prefix[-1]] = node_of[prefix]
        #: At each node: what the phrase that ends there earns, and what is lent to one under way.
        self.bonuses, self.advances = np.zeros((2, len(prefixes)))
        self.bonuses[[node_of[tuple(phrase)] for phrase in phrases]] = bonuses
        for phrase, lent in zip(phrases, advances.tolist(), strict=True):
            paid = 0.0  # for shorter phrases that this one begins with
            for place in range(1, len(phrase) - 1):
                node = node_of[tuple(phrase[: place + 1])]
                paid += self.bonuses[node]
                self.advances[node] = np.clip(
                    lent[place] - paid, self.advances[node], _MOST_ADVANCED
                )
        for node, prefix in enumerate(prefixes):
            suffixes = (prefix[cut:] for cut in range(1, len(prefix)))
            if failure := next((node_of[s] for s in suffixes if s in node_of), _ROOT):
                arcs[node] = arcs[failure] | arcs[node]
                self.bonuses[node] = max(self.bonuses[node], self.bonuses[failure])
        # Every node would inherit the root's arcs, so they have a table of their own.
        self._size, self._from_root = size, np.zeros(size, np.int64)
        self._from_root[list(arcs[_ROOT])] = list(arcs[_ROOT].values())
        keyed = [(n * size + w, to) for n, out in enumerate(arcs) for w, to in out.items()]
        self._keys, self._targets = np.array(sorted(keyed)).T.copy()

    def step(self, nodes: np.ndarray, words: np.ndarray) -> np.ndarray:
        """The longest beginning of a phrase that each node's words and one more end with."""
        keys = nodes * self._size + words
        places = self._keys[:-1].searchsorted(keys)
        return np.where(self._keys[places] == keys, self._targets[places], self._from_root[words])
