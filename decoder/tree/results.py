"""Turning a search's traceback into transcripts and lattices."""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np

from _lextree.pools import NONE, counters
from decoder.lattice import Lattice
from decoder.lookahead.lm_lookahead import trie_of
from decoder.lookahead.tables import Tables
from decoder.network.network import Network
from decoder.search import Weights
from decoder.transcript import Transcript, Word
from decoder.tree.arrivals import answer_from_trie
from decoder.tree.graph import Graph
from decoder.tree.state import State
from decoder.tree.traceback import JUNCTION, LINK, Trace, path_to, trace_links
from lexicon.tree import ROOT
from lexicon.vocabulary import END_ID
from lm.interface import LanguageModel

#: A lattice with more links than this is traced again with a narrower beam.
MAX_LINKS = 1 << 22


class Endings(NamedTuple):
    """The word ends at which a sentence may stop, best first."""

    ends: np.ndarray
    log_probs: np.ndarray  # of `</s>`
    scores: np.ndarray


class Results:
    """Reads results off the state of a search."""

    def __init__(
        self, network: Network, graph: Graph, model: LanguageModel, weights: Weights
    ) -> None:
        self._network, self._graph, self._model, self._weights = network, graph, model, weights

    def partial(self, state: State) -> Transcript:
        """The words that the best path has finished."""
        return self._transcript(state, self._best_partial_end(state))

    def final(self, state: State, tables: Tables, lattice_beam: float | None) -> Transcript:
        """The best sentence, with its lattice if there is a beam for one."""
        endings = self._endings(state, tables)
        best = self._transcript(state, endings.ends[0])
        lattice = None if lattice_beam is None else self._lattice(state, endings, lattice_beam)
        return dataclasses.replace(best, score=float(endings.scores[0]), lattice=lattice)

    def _transcript(self, state: State, end: int) -> Transcript:
        ids, rate = self._network.tree.word, self._network.frame_rate
        words = [
            Word(self._model.vocabulary[ids[leaf]], start / rate, stop / rate)
            for arrival, start, stop in path_to(state, end)
            if (leaf := state.arrivals[arrival]["leaf"]) >= 0
        ]
        return Transcript(tuple(reversed(words)), float(state.ends[end]["score"]))

    def _best_partial_end(self, state: State) -> int:
        tokens = state.tokens[: state.used["tokens"][0]]
        if not len(tokens):
            return int(state.used["ends"][0]) - 1
        token = tokens[tokens["merit"].argmax()]
        back = token["backs"][token["scores"].argmax()]
        return int(state.arrivals[back]["back"] if token["node"] == NONE else back)

    def _endings(self, state: State, tables: Tables) -> Endings:
        graph = self._graph
        ends = np.arange(state.control["first_end"][0], state.used["ends"][0])
        variants = state.ends["variant"][ends]
        ends = ends[graph.fan_variants[graph.variants["fan"][variants], graph.silence] == variants]
        if not len(ends):
            ends = np.array([self._best_partial_end(state)])
        states = tables.contexts["state"][state.ends["context"][ends]]
        log_probs = np.asarray(self._end_log_probs(states), np.float64)
        if not np.isfinite(log_probs).any():
            log_probs = np.zeros(len(ends))  # a grammar with no way to stop: keep what there is
        ends, log_probs = ends[np.isfinite(log_probs)], log_probs[np.isfinite(log_probs)]
        scores = state.ends["score"][ends] + self._weights.language_weight * log_probs
        order = np.argsort(-scores, kind="stable")
        return Endings(ends[order], log_probs[order], scores[order])

    def _end_log_probs(self, states: np.ndarray) -> np.ndarray:
        words = np.full(len(states), END_ID, np.int32)
        if (trie := trie_of(self._model)) is None:
            return self._model.score(states, words)[0]
        # With the search's own kernel, a first run has one less to compile.
        log_probs = np.empty(len(states), np.float32)
        answer_from_trie(trie, states, words, log_probs, len(states))
        return log_probs

    def _lattice(self, state: State, endings: Endings, beam: float) -> Lattice:
        while (traced := self._trace(state, endings, beam)) is None:
            beam = min(beam, 200) * 0.7
        junctions, links, end_log_probs = traced
        # The best path's links come first, so that it also wins the lattice's ties.
        winners = [arrival for arrival, _, _ in path_to(state, endings.ends[0])]
        links = links[np.argsort(~np.isin(links["arrival"], winners), kind="stable")]
        order = np.argsort(junctions["end"], kind="stable")
        node_of = np.argsort(order).astype(np.int32)
        frames = np.append(state.ends["frame"][junctions["end"][order]], state.control["frame"])

        arrivals, closing = state.arrivals[links["arrival"]], len(end_log_probs)
        leaves, fillers = arrivals["leaf"], self._network.fillers
        ids = np.where(leaves >= 0, self._network.tree.word[np.maximum(leaves, 0)], leaves)
        distinct, words = np.unique(np.append(ids, [END_ID] * closing), return_inverse=True)
        vocabulary = self._model.vocabulary
        return Lattice(
            times=frames / self._network.frame_rate,
            sources=np.append(node_of[links["source"]], node_of[:closing]),
            targets=np.append(node_of[links["target"]], np.full(closing, len(order), np.int32)),
            words=words.astype(np.int32),
            acoustic=np.append(links["acoustic"], np.zeros(closing)),
            language=np.append(arrivals["log_prob"], end_log_probs),
            labels=tuple(vocabulary[i] if i >= 0 else fillers[-1 - i].word for i in distinct),
            fillers=frozenset(filler.word for filler in fillers),
            weights=self._weights,
        )

    def _trace(
        self, state: State, endings: Endings, beam: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Junctions, links, and the `</s>` scores of the first junctions; None if too many."""
        ends = state.ends[endings.ends]
        variants = self._graph.variants[ends["variant"]]
        # Ends with one future share a junction, which the best of them makes.
        futures = ends["context"].astype(np.int64) << 32 | variants["phone"]
        makers = np.unique(futures, return_index=True)[1]
        makers = makers[endings.scores[0] - endings.scores[makers] <= beam]

        trace = Trace(
            counters("junctions", "links"),
            np.empty(len(makers) + MAX_LINKS, JUNCTION),
            np.empty(MAX_LINKS, LINK),
            np.full(state.used["ends"][0], NONE, np.int32),
            self._first_phones,
        )
        last = trace.junctions[: len(makers)]
        last["slack"] = endings.scores[0] - endings.scores[makers]
        last["end"], last["next_of_end"] = endings.ends[makers], NONE
        last["right"] = self._graph.rights[variants["first_right"][makers]]
        fits_silence = self._graph.fan_variants[variants["fan"], self._graph.silence]
        last["right"][(fits_silence == ends["variant"])[makers]] = self._graph.silence
        trace.first_junction[last["end"]] = np.arange(len(makers))
        trace.used["junctions"] = len(makers)
        if not trace_links(self._graph, state, trace, float(beam)):
            return None
        junctions, links = trace.used[0].item()
        return trace.junctions[:junctions], trace.links[:links], endings.log_probs[makers]

    @cached_property
    def _first_phones(self) -> np.ndarray:
        parent = self._network.tree.parent
        top = np.where(parent == ROOT, np.arange(len(parent)), parent)
        while (top[top] != top).any():
            top = top[top]
        return self._network.tree.phone[top]
