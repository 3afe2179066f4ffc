"""Beam search for the graphones that spell a word."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, kernel
from lexicon.letter_to_sound.ngram import ROOT, START, GraphoneTrie

WIDTH = 24  # paths kept after each letter


class _Paths(NamedTuple):
    """[letters read, rank]: the best paths so far, best first."""

    score: np.ndarray
    node: np.ndarray
    previous: np.ndarray  # the rank, one letter earlier, of the path that this one extends


def best_paths(trie: GraphoneTrie, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tokens [rank, step] and log probabilities of the likeliest paths, best first.

    Step `i` takes a token from `range(*choices[i])`.
    """
    shape = (len(choices) + 1, WIDTH)
    paths = _Paths(np.full(shape, -np.inf), np.full(shape, START), np.zeros(shape, np.int64))
    tokens = np.empty((WIDTH, len(choices)), np.int32)
    found = _search(trie, choices, paths, tokens)
    return tokens[:found], paths.score[-1, :found]


@kernel
def _search(trie: GraphoneTrie, choices: np.ndarray, paths: _Paths, tokens: np.ndarray) -> int:
    # The last path to have scored each token: a longer history overrides a shorter one.
    scored_by = np.full(trie.first_child[ROOT + 1], -1)
    paths.score[0, 0] = 0.0
    for step in range(len(choices)):
        for rank in range(WIDTH):
            _extend(trie, choices[step, 0], choices[step, 1], paths, step, rank, scored_by)
    for found in range(WIDTH):
        if paths.score[-1, found] == -np.inf:
            return found
        rank = found
        for step in range(len(choices), 0, -1):
            tokens[found, step - 1] = trie.token[paths.node[step, rank]]
            rank = paths.previous[step, rank]
    return WIDTH


@inline
def _extend(
    trie: GraphoneTrie,
    low: int,
    high: int,
    paths: _Paths,
    step: int,
    rank: int,
    scored_by: np.ndarray,
) -> None:
    node, score, path = paths.node[step, rank], paths.score[step, rank], step * WIDTH + rank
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
    rank = WIDTH - 1
    while rank and scores[rank - 1] < score:
        scores[rank], nodes[rank] = scores[rank - 1], nodes[rank - 1]
        earlier[rank] = earlier[rank - 1]
        rank -= 1
    scores[rank], nodes[rank], earlier[rank] = score, node, previous
