"""The tree search's frame loop, which is where it meets the language model."""

import dataclasses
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
from decoder.tree.phone_lookahead import STRIDE, WINDOW, PhoneLookahead
from decoder.tree.results import Results
from decoder.tree.state import NEEDS_ROOM, new_state
from decoder.tree.word_ends import start_words
from lm.checking import checked
from lm.interface import LanguageModel

#: After an utterance with more word ends than this, their memory is given back.
_KEPT_ENDS = 1 << 15
#: A long block is taken in parts.
_TAKEN_FRAMES = 256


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
        self._senones, self._futures = network.hmms.senone_count, list(self._phones.futures)
        #: The scores of the frames that are held back for the acoustic look-ahead.
        self._waiting: list[np.ndarray] = []
        self._trie = trie_of(language_model)
        if self._trie is not None:
            queries = state.query_states, state.query_words, state.query_log_probs
            self._answer_from_trie = bind(answer_from_trie, self._trie, *queries, 0)
        rows = np.zeros(self._senones, np.float32), self._futures[0]
        self._emit = bind(emit, self._graph, state, *rows, False)
        self._start_words, self._expand, self._admit_words = (
            bind(step, self._graph, state, self._words.tables)
            for step in (start_words, expand, admit_words)
        )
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
        self._phones.clear()
        self._waiting.clear()
        context = self._words.start(self._model.start())
        state.ends[0] = (0.0, 0, NONE, graph.fan_starts[-2], context, NONE, graph.silence)
        state.used["ends"] = 1
        self._move_on()

    def advance(self, scores: np.ndarray) -> None:
        """Take the next block of log likelihoods [frame, senone], of any length."""
        scores, waiting = np.require(scores, np.float32, ["C", "A"]), self._waiting
        if scores.ndim != 2 or scores.shape[1] != self._senones:
            raise InputError(f"scores must be [frame, {self._senones} senones], not {scores.shape}")
        for first in range(0, len(scores), _TAKEN_FRAMES):
            block = scores[first : first + _TAKEN_FRAMES]
            self._phones.take(block)
            waiting.extend(block)
            while len(waiting) >= WINDOW:
                self._search_stride()
        if borrowed := min(len(waiting), len(scores)):  # the caller may overwrite its block
            waiting[-borrowed:] = scores[-borrowed:].copy()

    def partial(self) -> Transcript:
        """The best words so far. They lag the scores by the acoustic look-ahead."""
        return self._results.partial(self._state)

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        """End the utterance. If no path reaches a word end, give the best partial result."""
        while self._waiting:
            self._search_stride()
        lattice_beam = self._beams.lattice_beam if lattice or nbest else None
        result = self._results.final(self._state, self._words.tables, lattice_beam)
        if nbest and result.lattice is not None:
            alternatives = result.lattice.nbest(nbest)
            kept = result.lattice if lattice else None
            return dataclasses.replace(result, nbest=alternatives, lattice=kept)
        return result

    def _search_stride(self) -> None:
        self._phones.rate()
        last = len(self._waiting) - 1
        for frame, scores in enumerate(self._waiting[:STRIDE]):
            futures, is_last = self._futures[frame], frame == last
            while self._emit(self._graph, self._state, scores, futures, is_last) == NEEDS_ROOM:
                self._make_room()
            if not is_last:
                self._move_on()
        del self._waiting[:STRIDE]

    def _move_on(self) -> None:
        """Move paths on from the HMMs that they leave, and score the words that they reach."""
        graph, words = self._graph, self._words
        while self._start_words(graph, self._state, words.tables) == NEEDS_ROOM:
            self._make_room()
        while (count := self._expand(graph, self._state, words.tables)) == NEEDS_ROOM:
            self._make_room()
        if count:
            self._answer(count)
        while need := self._admit_words(graph, self._state, words.tables):
            if need == NEEDS_ROOM:
                self._make_room()
            else:
                words.load()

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
