"""Beam search for the graphones that spell a word."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel
from lexicon.letter_to_sound.ngram import ROOT, START, GraphoneTrie

#: The paths kept after each letter, for several guesses and for the best alone.
WIDTH, NARROW_WIDTH = 24, 8


class _Paths(NamedTuple):
    """[letters read, rank]: the best paths so far, best first."""

    score: np.ndarray
    node: np.ndarray
    previous: np.ndarray  # the rank, one letter earlier, of the path that this one extends


def best_paths(trie: GraphoneTrie, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tokens [rank, step] and log probabilities of the likeliest paths, best first.

    Step `i` takes a token from `range(*choices[i])`.
    """
    paths, tokens = _new_paths(len(choices), WIDTH), np.empty((WIDTH, len(choices)), np.int32)
    found = _search_widely(trie, choices, paths, tokens)
    return tokens[:found], paths.score[-1, :found]


def best_path_of_each(trie: GraphoneTrie, choices: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The token of each step, for many words. Word i has the `choices` at `offsets[i:i + 2]`."""
    paths = _new_paths(int(np.diff(offsets).max(initial=0)), NARROW_WIDTH)
    tokens = np.empty(len(choices), np.int32)
    _search_each(trie, choices, offsets, paths, tokens)
    return tokens


def _new_paths(steps: int, width: int) -> _Paths:
    shape = (steps + 1, width)
    return _Paths(np.empty(shape), np.full(shape, START), np.zeros(shape, np.int64))


@kernel
def _search_widely(
    trie: GraphoneTrie, choices: np.ndarray, paths: _Paths, tokens: np.ndarray
) -> int:
    _search(trie, choices, paths, np.full(trie.first_child[ROOT + 1], -1), 0)
    found = int(np.count_nonzero(paths.score[-1] > -np.inf))
    for rank in range(found):
        _trace_back(trie, paths, rank, tokens[rank])
    return found


@kernel
def _search_each(
    trie: GraphoneTrie, choices: np.ndarray, offsets: np.ndarray, paths: _Paths, tokens: np.ndarray
) -> None:
    scored_by = np.full(trie.first_child[ROOT + 1], -1)
    for word in range(len(offsets) - 1):
        first, end = offsets[word], offsets[word + 1]
        _search(trie, choices[first:end], paths, scored_by, first * NARROW_WIDTH)
        _trace_back(trie, paths, 0, tokens[first:end])


@inline
def _search(
    trie: GraphoneTrie, choices: np.ndarray, paths: _Paths, scored_by: np.ndarray, path: int
) -> None:
    """Fill `paths`, numbering them from `path`.

    `scored_by` has the last path to have scored each token: a longer history overrides a shorter.
    """
    paths.score[: len(choices) + 1] = -np.inf
    paths.score[0, 0] = 0.0
    for step in range(len(choices)):
        for rank in range(paths.score.shape[1]):
            _extend(trie, choices[step, 0], choices[step, 1], paths, step, rank, scored_by, path)
            path += 1


@inline
def _trace_back(trie: GraphoneTrie, paths: _Paths, rank: int, tokens: np.ndarray) -> None:
    for step in range(len(tokens), 0, -1):
        tokens[step - 1] = trie.token[paths.node[step, rank]]
        rank = paths.previous[step, rank]


@inline
def _extend(
    trie: GraphoneTrie,
    low: int,
    high: int,
    paths: _Paths,
    step: int,
    rank: int,
    scored_by: np.ndarray,
    path: int,
) -> None:
    node, score = paths.node[step, rank], paths.score[step, rank]
    while score > paths.score[step + 1, -1]:
        for child in range(_first_child_from(trie, node, low), trie.first_child[node + 1]):
            token = trie.token[child]
            if token >= high:
                break
            if scored_by[token] != path:
                scored_by[token] = path
                _insert(paths, step + 1, score + trie.log_prob[child], child, rank)
        if node == ROOT:
            break
        node, score = trie.suffix[node], score + trie.backoff[node]


@inline
def _first_child_from(trie: GraphoneTrie, node: int, token: int) -> int:
    low, high = trie.first_child[node], trie.first_child[node + 1]
    while low < high:
        middle = (low + high) // 2
        if trie.token[middle] < token:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _insert(paths: _Paths, step: int, score: float, node: int, previous: int) -> None:
    scores, nodes, earlier = paths.score[step], paths.node[step], paths.previous[step]
    if score <= scores[-1]:
        return
    rank = len(scores) - 1
    while rank and scores[rank - 1] < score:
        scores[rank], nodes[rank] = scores[rank - 1], nodes[rank - 1]
        earlier[rank] = earlier[rank - 1]
        rank -= 1
    scores[rank], nodes[rank], earlier[rank] = score, node, previous
