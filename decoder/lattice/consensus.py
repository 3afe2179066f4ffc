"""Consensus decoding: the word sequence with the fewest expected errors.

The method is that of Xu, Povey, Mangu and Zhu, "Minimum Bayes Risk decoding and system combination
based on a recursion for edit distance". The hypothesis is a row of slots: its words, with an empty
slot on each side of each. The whole lattice is aligned to the slots, each slot takes the word with
the most votes, and this is repeated until nothing changes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from _lextree.errors import log
from _lextree.kernels import inline, lean_kernel
from decoder.lattice.paths import Graph, best_path, from_start
from decoder.lattice.word_graph import WordGraph
from decoder.transcript import Word

MAX_CELLS = 20_000_000  # slots times nodes and words, in one stretch of a lattice
_BEAM = 10.0  # in scaled scores; paths beyond it have no say
_STRETCH_SECONDS = 10.0
_MAX_ROUNDS = 10
_EMPTY = 0
_MATCH, _INSERT, _DELETE = range(3)
_INSERTION_COST = 1.0001  # so that a word would rather vote in an empty slot than in none


class _Links(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    words: np.ndarray  # _EMPTY for fillers
    shares: np.ndarray  # the link's part in the probability of reaching its target
    times: np.ndarray  # of the nodes


class _Tables(NamedTuple):
    distances: np.ndarray  # [node, slots used]: expected edit distance of the paths to the node
    occupancy: np.ndarray  # [node, slots used]: probability that the alignment passes there
    row: np.ndarray  # the distances after one link
    moves: np.ndarray  # and how each was reached
    votes: np.ndarray  # [slot, word]: probability, and start and end times weighted by it


def consensus_words(lattice: WordGraph) -> tuple[Word, ...]:
    """The words of the consensus, each with the mean times of the links that voted for it."""
    lattice = lattice.prune(_BEAM / lattice.posterior_scale)
    scores = lattice.scores() * lattice.posterior_scale
    found = [word for part in _stretches(lattice) for word in _decode(lattice, scores, part)]
    # Mean times of neighbours can overlap.
    edges = np.maximum.accumulate([time for word in found for time in (word.start, word.end)])
    spans = edges.round(3).reshape(-1, 2).tolist()
    return tuple(replace(w, start=s, end=e) for w, (s, e) in zip(found, spans, strict=True))


def _stretches(lattice: WordGraph) -> Iterator[slice]:
    """Runs of links between nodes that every path visits, which keep the tables small."""
    furthest = np.maximum.accumulate(lattice.targets)
    first = 0
    for link in (np.flatnonzero(furthest[:-1] == lattice.sources[1:]) + 1).tolist():
        began, now = lattice.times[lattice.sources[[first, link]]]
        if now - began >= _STRETCH_SECONDS:
            yield slice(first, link)
            first = link
    yield slice(first, len(lattice))


def _decode(lattice: WordGraph, scores: np.ndarray, part: slice) -> list[Word]:
    first, last = lattice.sources[part][0], int(lattice.targets[part].max())
    times, scores = lattice.times[first : last + 1], scores[part]
    graph = Graph(lattice.sources[part] - first, lattice.targets[part] - first, len(times))
    spoken = np.where(lattice.is_word[part], lattice.words[part], -1)
    labels = np.union1d(spoken, [-1])
    words = np.searchsorted(labels, spoken)
    reached = from_start(graph, scores, summed=True)
    shares = np.exp(reached[graph.sources] + scores - reached[graph.targets])
    links = _Links(graph.sources, graph.targets, words, shares, times)

    path = [link for link in best_path(graph, scores) if words[link] != _EMPTY]
    hypothesis, starts, ends = words[path], times[graph.sources[path]], times[graph.targets[path]]
    for _ in range(_MAX_ROUNDS):
        slots = np.full(2 * len(hypothesis) + 1, _EMPTY)
        slots[1::2] = hypothesis
        if len(slots) * (len(times) + len(labels)) > MAX_CELLS:
            log.warning(
                "the lattice is too large for consensus from %.2f s to %.2f s", *times[[0, -1]]
            )
            break
        votes = _votes(links, slots, len(labels))
        winners = votes[:, :, 0].argmax(axis=1)
        filled = np.flatnonzero(winners != _EMPTY)
        hypothesis = winners[filled]
        weights, starts, ends = votes[filled, hypothesis].T
        starts, ends = starts / weights, ends / weights
        if np.array_equal(winners, slots):
            break
    return list(map(Word, [lattice.labels[word] for word in labels[hypothesis]], starts, ends))


def _votes(links: _Links, slots: np.ndarray, word_count: int) -> np.ndarray:
    shape = (len(links.times), len(slots) + 1)
    votes = np.zeros((len(slots), word_count, 3))
    tables = _Tables(
        np.zeros(shape), np.zeros(shape), np.zeros(shape[1]), np.zeros(shape[1], np.int8), votes
    )
    tables.distances[0, 1:] = np.cumsum(slots != _EMPTY)
    tables.occupancy[-1, -1] = 1.0
    _align(links, slots, tables)
    votes[:, _EMPTY, 0] = 1.0 - votes[:, _EMPTY + 1 :, 0].sum(axis=1)
    return votes


@lean_kernel
def _align(links: _Links, slots: np.ndarray, tables: _Tables) -> None:
    for link in range(len(links.words)):
        _extend(links, link, slots, tables)
        for used in range(len(slots) + 1):
            tables.distances[links.targets[link], used] += links.shares[link] * tables.row[used]
    for link in range(len(links.words) - 1, -1, -1):
        _extend(links, link, slots, tables)
        _trace_back(links, link, tables)


@inline
def _extend(links: _Links, link: int, slots: np.ndarray, tables: _Tables) -> None:
    """One row of the edit distance: the paths to the link's source, and then its word."""
    before, word = tables.distances[links.sources[link]], links.words[link]
    insertion = 0.0 if word == _EMPTY else _INSERTION_COST
    tables.row[0], tables.moves[0] = before[0] + insertion, _INSERT
    for slot in range(len(slots)):
        best, move = before[slot] + (word != slots[slot]), _MATCH
        if before[slot + 1] + insertion < best:
            best, move = before[slot + 1] + insertion, _INSERT
        if tables.row[slot] + (slots[slot] != _EMPTY) < best:
            best, move = tables.row[slot] + (slots[slot] != _EMPTY), _DELETE
        tables.row[slot + 1], tables.moves[slot + 1] = best, move


@inline
def _trace_back(links: _Links, link: int, tables: _Tables) -> None:
    """Carry the link's share of the occupancy back along its moves, voting at each match."""
    source, target, word = links.sources[link], links.targets[link], links.words[link]
    weight = 0.0
    for used in range(len(tables.moves) - 1, -1, -1):
        weight += links.shares[link] * tables.occupancy[target, used]
        if tables.moves[used] == _DELETE:
            continue
        if tables.moves[used] == _INSERT:
            tables.occupancy[source, used] += weight
        else:
            tables.occupancy[source, used - 1] += weight
            tables.votes[used - 1, word, 0] += weight
            tables.votes[used - 1, word, 1] += weight * links.times[source]
            tables.votes[used - 1, word, 2] += weight * links.times[target]
        weight = 0.0
