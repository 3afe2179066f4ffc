"""The tree search's frame loop, which is where it meets the language model."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from _lextree.pools import NONE, bind, released, with_room
from decoder.lookahead.lm_lookahead import LmLookahead, trie_of
from decoder.network.network import Network
from decoder.search import Weights
from decoder.transcript import Transcript
from decoder.tree.arrivals import admit_words, answer_from_trie
from decoder.tree.beams import Beams
from decoder.tree.emission import emit
from decoder.tree.expansion import expand
from decoder.tree.graph import build_graph
from decoder.tree.phone_lookahead import STRIDE, PhoneLookahead
from decoder.tree.results import Results
from decoder.tree.state import NEEDS_ROOM, new_state
from decoder.tree.word_ends import start_words
from lm.checking import checked
from lm.interface import LanguageModel

#: After an utterance with more word ends than this, their memory is given back.
_KEPT_ENDS = 1 << 15


class Statistics(NamedTuple):
    """The work done on an utterance, summed over its frames."""

    frames: int
    active_hmms: int
    lm_queries: int


class TreeSearch:
    """A Viterbi beam search that maximises the score in `decoder.search`."""

    def __init__(
        self,
        network: Network,
        language_model: LanguageModel,
        weights: Weights = Weights(),
        beams: Beams = Beams(),
    ) -> None:
        self._model = language_model = checked(language_model)
        self._beams = beams
        self._graph = build_graph(network)
        self._results = Results(network, self._graph, language_model, weights)
        self._words = LmLookahead(network.tree, language_model)
        self._phones = PhoneLookahead(network.hmms)
        self._state = state = new_state(network, self._graph, weights, beams)
        rows = self._phones.scores[0], self._phones.futures[0]
        self._emit = bind(emit, self._graph, state, *rows, False)
        self._start_words, self._expand, self._admit_words = (
            bind(step, self._graph, state, self._words.tables)
            for step in (start_words, expand, admit_words)
        )
        self._trie = trie_of(language_model)
        if self._trie is not None:
            queries = state.query_states, state.query_words, state.query_log_probs
            self._answer_from_trie = bind(answer_from_trie, self._trie, *queries, 0)
        self.start()

    @property
    def statistics(self) -> Statistics:
        """The work done since `start`."""
        return Statistics(*self._state.control[["frame", "active_hmms", "lm_queries"]].item())

    def start(self, *, nbest: int = 0) -> None:
        """Begin an utterance. The N best come from the lattice, so they need no preparation."""
        state, graph = self._state, self._graph
        state.places["first_token"][state.tokens["place"][: state.used["tokens"][0]]] = NONE
        was_long = state.used["ends"][0] > _KEPT_ENDS
        state.used[:] = state.entering[:] = 0
        if was_long:
            self._state = state = released(state)
        progress = ["offset", "frame", "first_arrival", "first_end", "active_hmms", "lm_queries"]
        state.control[[*progress, "best_score"]] = 0
        state.control[["threshold", "word_threshold"]] = -np.inf
        self._phones.received = self._searched = 0
        context = self._words.start(self._model.start())
        state.ends[0] = (0.0, 0, NONE, graph.fan_starts[-2], context, NONE, graph.silence)
        state.used["ends"] = 1
        self._move_on()

    def advance(self, scores: np.ndarray) -> None:
        """Take the next block of log likelihoods [frame, senone], of any length."""
        scores = np.ascontiguousarray(scores, np.float32)
        senones = self._phones.scores.shape[1]
        if scores.ndim != 2 or scores.shape[1] != senones:
            raise InputError(f"scores must be [frame, {senones} senones], not {scores.shape}")
        while len(scores):
            scores = scores[self._phones.take(scores, self._searched) :]
            if self._phones.received - self._searched == len(self._phones.scores):
                self._search_stride()

    def partial(self) -> Transcript:
        """The best words so far. They lag the scores by the acoustic look-ahead."""
        return self._results.partial(self._state)

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        """End the utterance. If no path reaches a word end, give the best partial result."""
        while self._searched < self._phones.received:
            self._search_stride()
        lattice_beam = self._beams.lattice_beam if lattice or nbest else None
        result = self._results.final(self._state, self._words.tables, lattice_beam)
        if nbest and result.lattice is not None:
            alternatives = result.lattice.nbest(nbest)
            kept = result.lattice if lattice else None
            return dataclasses.replace(result, nbest=alternatives, lattice=kept)
        return result

    def _search_stride(self) -> None:
        phones, first = self._phones, self._searched
        phones.rate(first)
        self._searched = min(first + STRIDE, phones.received)
        for frame in range(first, self._searched):
            is_last = frame == phones.received - 1
            rows = phones.scores[frame % len(phones.scores)], phones.futures[frame - first]
            while self._emit(self._graph, self._state, *rows, is_last) == NEEDS_ROOM:
                self._make_room()
            if not is_last:
                self._move_on()

    def _move_on(self) -> None:
        """Move paths on from the HMMs that they leave, and score the words that they reach."""
        self._run(self._start_words)
        if count := self._run(self._expand):
            self._answer(count)
        self._run(self._admit_words)

    def _run(self, step: Callable[..., int]) -> int:
        while (result := step(self._graph, self._state, self._words.tables)) < 0:
            if result == NEEDS_ROOM:
                self._make_room()
            else:
                self._words.load()
        return result

    def _make_room(self) -> None:
        room, used = int(self._state.control["room"][0]), self._state.used
        used[["query_states", "query_words", "query_log_probs"]] = used["queries"]
        self._state = with_room(self._state, room)
        self._words.reserve(room)

    def _answer(self, count: int) -> None:
        state = self._state
        states, words, log_probs = state.query_states, state.query_words, state.query_log_probs
        if self._trie is not None:
            self._answer_from_trie(self._trie, states, words, log_probs, count)
        else:
            log_probs[:count], states[:count] = self._model.score(states[:count], words[:count])
