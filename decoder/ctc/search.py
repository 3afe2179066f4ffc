"""The CTC search: a Viterbi beam search over spellings and linguistic contexts.

A path has one label for each frame. Merging repeats and dropping blanks leaves its letters, which
the labels part into words. The search maximises

    score = sum over frames of log P(label)
          + language_weight * (log P(words </s>) + the spelling of each unknown word)
          - insertion_penalty * words
          + the bonuses of listed words and phrases

An unknown word is scored as `<unk>`, and its spelling as

    unknown_log_prob + letter_log_prob * letters
"""

from dataclasses import replace
from typing import Any

import numpy as np

from _lextree.errors import InputError
from _lextree.pools import NONE, bind, with_room
from decoder.ctc.frames import CANDIDATE, Shortlist, as_scores, make_shortlist
from decoder.ctc.results import Results
from decoder.ctc.setup import Setup
from decoder.ctc.state import NO_LIMIT, new_state
from decoder.ctc.step import NEEDS_ROOM, run
from decoder.ctc.traceback import BEGINNING, steps_within
from decoder.transcript import Transcript
from lexicon.tree import ROOT
from lexicon.vocabulary import END_ID, START_ID

_BLOCK = 1024  # frames that are shortlisted at a time
_NO_ANSWERS = np.empty(0, np.float32), np.empty(0, np.int64)


class CtcSearch:
    """Searches one utterance at a time. Get one from `CtcDecoder.new_search`."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._model, self._state = setup, setup.vocabulary.model, new_state()
        candidates = np.empty(_BLOCK * (setup.sieve.max_labels + 1), CANDIDATE)
        self._shortlist = Shortlist(np.zeros(_BLOCK + 1, np.int64), candidates)
        self._run = bind(run, setup.space, self._state, self._shortlist, *_NO_ANSWERS)
        self.weights = setup.weights
        self.start()

    def start(self, *, nbest: int = 0, state: int | None = None) -> None:
        """Begin an utterance, in the language model's first state unless `state` is given."""
        if state is not None:  # the model refuses one that is not its own, as no kernel would
            self._ask(np.array([state], np.int64), np.array([END_ID], np.int32))
        pools, state = self._state, self._model.start() if state is None else state
        pools.control[:], pools.used[0] = self._setup.control, (1, 1, 0, 1, 0, 0)
        blank, is_open = self._setup.alphabet.blank, self._setup.is_open
        pools.tokens[0] = (0.0, state, ROOT, ROOT, blank, BEGINNING, 0, 0, NONE, NONE, NONE)
        pools.prefixes[ROOT] = (NONE, 0, 0, NONE, NONE, ROOT, ROOT, is_open, 0.0, NONE)
        pools.records[BEGINNING] = (0, state, 0, NONE, 0, START_ID, NONE, ROOT, -1, -1, 0, 0)
        self._first_final: int | None = None

    def advance(self, scores: Any) -> None:
        """Take the next block [frame, label] of logits, log probabilities or probabilities."""
        if self._first_final is not None:
            raise InputError("the utterance is finished: call start() to begin another")
        scores = as_scores(scores, self._setup.alphabet)
        for first in range(0, len(scores), _BLOCK):
            block = scores[first : first + _BLOCK]
            bad = make_shortlist(block, self._setup.sieve, self._shortlist)
            if bad != NONE:
                frame = self._state.control["frame"].item() + bad
                raise InputError(f"the scores of frame {frame} hold NaN or infinity")
            self._search(len(block))

    def partial(self) -> Transcript:
        """The words that the best path has finished."""
        if self._first_final is not None:
            return self.finish()
        return self.results().transcript(int(self._state.tokens["back"][0]))

    def finish(
        self, *, lattice: bool = False, nbest: int = 0, confidence: bool = False
    ) -> Transcript:
        """End the utterance. If no path reaches a word end, give the best partial result."""
        if nbest < 0:
            raise InputError(f"nbest cannot be negative: {nbest}")
        first_final, results = self.close(), self.results()
        best = results.transcript(first_final)
        if not (lattice or nbest or confidence):
            return best
        steps = steps_within(results.records, first_final, self._setup.beams.lattice_beam)
        graph = results.lattice(steps, self._setup.weights)
        best = graph.with_confidence(best) if confidence else best
        alternatives = graph.nbest(nbest) if nbest else ()
        return replace(best, nbest=alternatives, lattice=graph if lattice else None)

    def results(self) -> Results:
        """The records so far. They are valid until the search goes on."""
        setup = self._setup
        return Results(self._state, setup.vocabulary, setup.listed, setup.frame_rate)

    def close(self, *, score_end: bool = True) -> int:
        """End every path with a record of `</s>`. Gives the first of those, which is the best."""
        if self._first_final is None:
            tokens = self._end_last_words()
            ends = np.full(len(tokens), END_ID, np.int32)
            log_probs = self._ask(tokens["state"].copy(), ends)[0].astype(float)
            if not (score_end and np.isfinite(log_probs).any()):
                log_probs[:] = 0  # a grammar with no way to stop: keep what there is
            self._add_finals(tokens[np.isfinite(log_probs)], log_probs[np.isfinite(log_probs)])
        assert self._first_final is not None
        return self._first_final

    def _end_last_words(self) -> np.ndarray:
        """The tokens that are between words after one more, which stands for the end."""
        control, best = self._state.control[0], self._state.tokens[:1].copy()
        control["beam"], control["max_active"], control["max_contexts"] = np.inf, *[NO_LIMIT] * 2
        self._shortlist.offsets[1] = 1
        self._shortlist.candidates[0] = (len(self._setup.alphabet), 0.0, False)
        self._search(1)
        control["frame"] -= 1
        tokens = self._state.tokens[: control["active"]]
        if len(between := tokens[tokens["prefix"] == ROOT]):
            return between
        return best  # its unfinished word is left out

    def _add_finals(self, tokens: np.ndarray, log_probs: np.ndarray) -> None:
        first = self._first_final = self._state.used["records"].item()
        if first + len(tokens) > len(self._state.records):
            self._state = with_room(self._state, len(tokens))
        frame, weight = self._state.control["frame"].item(), self._setup.weights.language_weight
        scores = tokens["score"] + weight * log_probs
        order = np.argsort(-scores, kind="stable")
        finals = self._state.records[first : first + len(tokens)]
        finals[:] = (0, 0, 0, NONE, 0, END_ID, NONE, ROOT, frame, frame, 0, 0)
        finals["score"], finals["language"] = scores[order], log_probs[order]
        finals["state"], finals["back"] = tokens["state"][order], tokens["back"][order]
        self._state.used["records"] = first + len(tokens)

    def _search(self, rows: int) -> None:
        state, space, answers = self._state, self._setup.space, _NO_ANSWERS
        state.control["row"], state.control["rows"] = 0, rows
        while count := self._run(space, state, self._shortlist, *answers):
            if count == NEEDS_ROOM:
                state = self._state = with_room(state, state.control["room"].item())
            else:
                answers = self._ask(state.query_states[:count], state.query_words[:count])

    def _ask(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_probs, next_states = self._model.score(states, words)
        log_probs = np.ascontiguousarray(log_probs, np.float32)
        next_states = np.ascontiguousarray(next_states, np.int64)
        if not log_probs.shape == next_states.shape == words.shape:
            raise InputError("the language model's score() must answer each query once")
        return log_probs, next_states
