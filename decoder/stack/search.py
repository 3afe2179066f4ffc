"""The stack search: pop the best theories, propose words, match them, and push what results."""

import heapq
import math
from array import array
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from _lextree.errors import InputError
from decoder.network.network import Network
from decoder.search import Weights
from decoder.stack.background import Background
from decoder.stack.best_theory import first_leader, start_from, update_leader
from decoder.stack.detailed_match import extend_by_fillers, extend_by_words
from decoder.stack.fast_match import fast_match, new_fast_match
from decoder.stack.models import detailed_models, fast_models, mean_transition
from decoder.stack.ordering import NEEDS_FRAMES, READY, pop_group
from decoder.stack.pairs import estimate_pairs, pair_up
from decoder.stack.phone_lookahead import end_utterance, look_ahead
from decoder.stack.results import Ending, Results
from decoder.stack.settings import StackSettings, make_rules
from decoder.stack.theories import new_group, new_stack
from decoder.stack.traceback import link_end, new_traceback, with_room
from decoder.stack.window import CHUNK, REACH, SPAN, add_frames, new_window
from decoder.stack.workspace import Extension, new_workspace
from decoder.transcript import Transcript
from lexicon.tree import NO_WORD
from lexicon.vocabulary import END_ID
from lm.checking import checked
from lm.interface import LanguageModel


class StackSearch:
    """A best-first search over word sequences. It is a `Search`, and may be used many times.

    It works a little over two seconds behind the scores, since it matches whole words at once.
    """

    #: If set, each fast match calls it with the frames that it started from and the words it found.
    on_fast_match: Callable[[range, np.ndarray], None] | None = None
    #: How many theories have been extended in this utterance.
    popped: int

    def __init__(
        self,
        network: Network,
        language_model: LanguageModel,
        weights: Weights = Weights(),
        settings: StackSettings = StackSettings(),
    ) -> None:
        language_model = checked(language_model)
        self._network, self._model = network, language_model
        self._weights, self._settings = weights, settings
        hmms, unigrams = network.hmms, language_model.unigrams()
        self._tree, self._composites = fast_models(network, unigrams, weights.language_weight)
        self._models, self._mean_transition = detailed_models(network), mean_transition(hmms)
        self._window = new_window(hmms.senone_count, self._composites)
        self._stack = new_stack(settings.size, len(hmms.phones))
        self._filler_log_probs = np.array(network.filler_log_probs(weights), np.float64)
        self.start()

    def start(self, *, nbest: int = 0) -> None:
        """Begin an utterance. Merging will spare the `nbest` best word sequences."""
        stack, window = self._stack, self._window
        self._rules = make_rules(self._settings, self._weights, max(1, int(nbest)))
        self._group = group = new_group(self._rules.max_theories, stack)
        self._match = new_fast_match(self._tree, group)
        self._extension = Extension(
            new_workspace(self._models), self._models, stack, group, window, self._rules
        )
        self._background = Background(self._network) if self._settings.background else None
        self._traceback = new_traceback()
        self._offsets = array("d", [0.0])
        self._endings: dict[int, Ending] = {}
        self._leader = first_leader(self._model.start(), self._models.silence)
        self._stalled_at, self._bridging, self.popped = -1, False, 0
        start_from(self._leader, self._traceback, stack, window)

    def advance(self, scores: np.ndarray) -> None:
        """Take the next block of log likelihoods [frame, senone]."""
        scores, senones = np.ascontiguousarray(scores, np.float32), self._network.hmms.senone_count
        if scores.ndim != 2 or scores.shape[1] != senones:
            raise InputError(f"scores must be [frame, {senones} senones], not {scores.shape}")
        while len(scores):
            room = CHUNK - self._frames % CHUNK
            self._add_frames(scores[:room])
            if self._frames % CHUNK == 0:
                self._search(ended=False)
            scores = scores[room:]

    def partial(self) -> Transcript:
        """The words of the best theory so far."""
        return self._results().transcript(self._best_unfinished())

    def finish(self, *, lattice: bool = False, nbest: int = 0) -> Transcript:
        """End the utterance. With no whole sentence on the stack, give the best theory."""
        if nbest > self._rules.sentences:
            raise InputError(f"nbest={nbest} must also be given when the stack search starts")
        self._search(ended=True)
        results = self._results()
        endings = sorted(self._endings.values(), reverse=True) or [self._best_unfinished()]
        return replace(
            results.transcript(endings[0]),
            nbest=tuple(map(results.transcript, endings[:nbest])),
            lattice=results.lattice(endings) if lattice else None,
        )

    @property
    def _frames(self) -> int:
        return len(self._offsets) - 1

    def _add_frames(self, frames: np.ndarray) -> None:
        # With the mean transition in every frame, the two matches give comparable scores.
        levels = frames.max(axis=1) - np.float32(self._mean_transition)
        if not np.isfinite(levels).all():
            raise InputError("the best senone score of each frame must be a finite number")
        if self._background is not None:
            frames = self._background.adapt(frames)
        add_frames(self._window, self._composites, frames, levels, self._frames)
        for level in levels.tolist():
            self._offsets.append(self._offsets[-1] + level + self._mean_transition)

    def _search(self, *, ended: bool) -> None:
        """Extend theories until the top one needs more frames, or none is left."""
        stack, group, window = self._stack, self._group, self._window
        frames = math.inf if ended else float(self._frames)
        look_ahead(window, self._composites.of_phones, self._frames)
        if ended:
            end_utterance(window, self._frames, self._models.silence)
        while True:
            status = pop_group(stack, group, window, self._rules, frames, self._lowest_priority())
            if status == READY:
                self._extend_group()
            elif status == NEEDS_FRAMES or not self._start_again():
                return

    def _lowest_priority(self) -> float:
        """Paul's search stops when enough whole sentences would be popped before any theory."""
        rules = self._rules
        if rules.earliest_first or len(self._endings) < rules.sentences:
            return -math.inf
        best = heapq.nlargest(rules.sentences, self._endings.values())
        return best[-1].score - best[0].score - rules.epsilon * self._frames

    def _start_again(self) -> bool:
        """If the stack ran dry too soon, carry the leader over what no word would match."""
        time = self._traceback.links["time"][self._leader["node"][0]]
        if self._endings or time <= self._stalled_at:
            return False
        self._stalled_at, self._bridging = time, True
        start_from(self._leader, self._traceback, self._stack, self._window, self._models.silence)
        return True

    def _extend_group(self) -> None:
        size, first, past_ends, time, _ = self._group.counts.item()
        self.popped += size
        self._traceback = with_room(self._traceback, size * SPAN * self._stack.scores.shape[2])
        update_leader(self._leader, self._traceback, self._stack, self._group, self._window)
        if past_ends > self._frames:
            self._end_sentences(size)
        stop = min(time + REACH, self._frames)
        if self._bridging:  # with no envelope to fall below, silence is sure to get through
            self._window.envelope[:], self._bridging = -np.inf, False
        else:
            self._extend_by_words(stop)
            if self.on_fast_match is not None:
                self.on_fast_match(range(first, past_ends), self._proposed())
        extend_by_fillers(self._extension, self._traceback, self._filler_log_probs, stop)

    def _extend_by_words(self, stop: int) -> None:
        parts = (self._match, self._tree, self._stack, self._group, self._window, self._rules)
        fast_match(*parts, stop)
        pairs, states, words = pair_up(*parts)
        if not len(pairs):
            return
        log_probs, states = self._language(states, words)
        kept, depths = estimate_pairs(self._match, self._rules, pairs, log_probs)
        order = kept[depths.argsort()]
        extend_by_words(
            self._extension,
            self._traceback,
            self._match,
            pairs,
            words,
            log_probs,
            states,
            order,
            stop,
        )

    def _end_sentences(self, size: int) -> None:
        """Add `</s>` to the members of the group that reach the end of the utterance."""
        group, silence, end = self._group, self._models.silence, self._frames
        theories = self._stack.theories[group.slots[:size]]
        log_probs, _ = self._language(theories["state"].copy(), np.full(size, END_ID, np.int32))
        for member, (theory, log_prob) in enumerate(zip(theories, log_probs.tolist(), strict=True)):
            if theory["stop"] <= end or not math.isfinite(log_prob):
                continue
            score = float(group.scores[member, end - theory["first"], silence])
            score += self._weights.language_weight * log_prob
            sentence = int(theory["sentence"])
            if score > self._endings.get(sentence, Ending(-math.inf, 0)).score:
                node = link_end(self._traceback, self._stack, group, member, end, silence)
                self._endings[sentence] = Ending(score, node, log_prob)

    def _language(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_probs, following = self._model.score(states, words)
        return np.array(log_probs, np.float64), np.array(following, np.int64)

    def _proposed(self) -> np.ndarray:
        words = self._tree.word[self._match.branches["node"][: self._match.counts["branches"][0]]]
        return np.unique(words[words != NO_WORD])

    def _best_unfinished(self) -> Ending:
        node = int(self._leader["node"][0])
        return Ending(float(self._traceback.links["score"][node]), node)

    def _results(self) -> Results:
        links = self._traceback.links[: self._traceback.used[0]]
        return Results(links, self._offsets, self._model.vocabulary, self._network, self._weights)
