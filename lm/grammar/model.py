"""A grammar as a language model, whose states are those of its deterministic automaton.

A state is a weighted set of the nondeterministic automaton's states, as in Mohri, "Finite-State
Transducers in Language and Speech Processing". It is made when a search first reaches it, so a
grammar is ready at once even if it would have millions.
"""

import math
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from _lextree.errors import InputError
from lexicon.text import tokenize
from lexicon.vocabulary import END_ID, SPECIAL_WORDS, Vocabulary
from lm.grammar.automaton import FINAL, START, Automaton, Path
from lm.interface import Successors, no_successors

#: A subset's weights are rounded and floored, or an ambiguous loop could make endless states.
_WEIGHT_STEP, _WEIGHT_FLOOR = 1 / 256, -30.0
#: The state after `</s>`, or after a word that cannot follow.
_DEAD = 0
_IMPOSSIBLE = -math.inf, _DEAD

#: States of the automaton, each with its log weight relative to the best.
Subset = tuple[tuple[int, float], ...]


class _Choices(NamedTuple):
    """What may follow a state, by word id."""

    log_probs: dict[int, float]
    targets: dict[int, list[tuple[int, float]]]


class Grammar:
    """The sentences that may be said, and their tags. `as_grammar` makes one.

    It is a language model, which several threads may share.
    """

    def __init__(self, automaton: Automaton) -> None:
        automaton.trim()
        self._automaton = automaton
        words = dict.fromkeys(automaton.words())
        if not words:
            raise InputError("the grammar has no sentence with a word in it", automaton.path)
        if special := [word for word in SPECIAL_WORDS if word in words]:
            raise InputError(f"{special[0]} cannot be a word of a grammar", automaton.path)
        self.vocabulary = Vocabulary(words)
        self._subsets: list[Subset] = [(), ((START, 0.0),)]
        self._states = {subset: state for state, subset in enumerate(self._subsets)}
        self._choices: dict[int, _Choices] = {}
        self._steps: dict[tuple[int, int], tuple[float, int]] = {}
        self._lock = threading.Lock()

    def parse(self, sentence: str | Iterable[str]) -> dict[str, str] | None:
        """The words under each tag of the likeliest parse. None if the grammar lacks the sentence.

        A tag that is met several times has all of its words, in order.
        """
        words = tokenize(sentence) if isinstance(sentence, str) else sentence
        if (arcs := self._automaton.best_path(words)) is None:
            return None
        tagged: dict[str, list[str]] = {}
        for arc in arcs:
            for tag in arc.tags:
                tagged.setdefault(tag, []).extend([arc.word] if arc.word else [])
        return {tag: " ".join(under) for tag, under in tagged.items()}

    def start(self) -> int:
        """The state before the first word."""
        return self._states[((START, 0.0),)]

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log P(word | state) and the state that follows, for each pair."""
        steps = list(map(self.step, states.tolist(), words.tolist()))
        log_probs = np.array([log_prob for log_prob, _ in steps], np.float32)
        return log_probs, np.array([state for _, state in steps], np.int64)

    def step(self, state: int, word: int) -> tuple[float, int]:
        """`score` for one pair."""
        if (known := self._steps.get((state, word))) is not None:
            return known
        log_probs, targets = self._choices_of(state)
        if word not in log_probs:
            return _IMPOSSIBLE
        step = log_probs[word], _DEAD if word == END_ID else self._state_of(targets[word])
        return self._steps.setdefault((state, word), step)

    def next_words(self, state: int) -> dict[int, float]:
        """The log probability of each word id that may follow `state`, `</s>` included."""
        return self._choices_of(state).log_probs

    def unigrams(self) -> np.ndarray:
        """Out of context, all words are alike."""
        return np.full(len(self.vocabulary), -math.log(len(self.vocabulary)), np.float32)

    def successors(self, states: np.ndarray) -> Successors:
        """All the words that may follow each state. There is no backing off."""
        return only_successors([self.next_words(state) for state in states.tolist()])

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_lock": None}

    def __setstate__(self, members: dict[str, Any]) -> None:
        vars(self).update(members, _lock=threading.Lock())

    def _choices_of(self, state: int) -> _Choices:
        if (known := self._choices.get(state)) is not None:
            return known
        paths = self._automaton.closure((one, Path(weight)) for one, weight in self._subsets[state])
        targets: dict[int, list[tuple[int, float]]] = {}
        for member, path in paths.items():
            if member == FINAL:
                targets[END_ID] = [(FINAL, path.log_prob)]
            for word, target, log_prob, _ in self._automaton.arcs[member]:
                if word is not None:
                    way = target, path.log_prob + log_prob
                    targets.setdefault(self.vocabulary.id(word), []).append(way)
        weights = {word: _log_sum([w for _, w in ways]) for word, ways in targets.items()}
        total = _log_sum(list(weights.values())) if weights else 0.0
        log_probs = {word: weight - total for word, weight in weights.items()}
        return self._choices.setdefault(state, _Choices(log_probs, targets))

    def _state_of(self, ways: list[tuple[int, float]]) -> int:
        weights: dict[int, float] = {}
        for target, weight in ways:
            weights[target] = _log_sum([weight, weights.get(target, -math.inf)])
        best = max(weights.values())
        subset = tuple(
            (target, round(max(weight - best, _WEIGHT_FLOOR) / _WEIGHT_STEP) * _WEIGHT_STEP)
            for target, weight in sorted(weights.items())
        )
        with self._lock:
            if subset not in self._states:
                self._subsets.append(subset)
                self._states[subset] = len(self._subsets) - 1
            return self._states[subset]


def only_successors(rows: list[dict[int, float]]) -> Successors:
    """For states that allow just these word ids, with these log probabilities."""
    return no_successors(len(rows))._replace(
        offsets=np.cumsum([0, *map(len, rows)], dtype=np.int64),
        words=np.array([word for row in rows for word in row], np.int32),
        log_probs=np.array([log_prob for row in rows for log_prob in row.values()], np.float32),
        backoff_weights=np.full(len(rows), -np.inf, np.float32),
    )


def _log_sum(logs: list[float]) -> float:
    if len(logs) == 1:
        return logs[0]
    best = max(logs)
    return best + math.log(sum(math.exp(log - best) for log in logs))
