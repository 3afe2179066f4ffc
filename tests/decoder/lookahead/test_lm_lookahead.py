from itertools import cycle

import numpy as np
import pytest

import lm
from _lextree.kernels import lean_kernel
from decoder.lookahead import lm_lookahead
from decoder.lookahead.lm_lookahead import LmLookahead
from decoder.lookahead.tables import first_delta_of
from lexicon.tree import ROOT, build_tree
from lm.interface import UNIGRAM_STATE

WORDS = [f"w{number}" for number in range(120)]


class Subclass(lm.BackoffModel):
    """Is asked for its successors, where the base class's arrays are read in place."""


@lean_kernel
def _first_delta(tables, entry, node):
    return first_delta_of(tables, np.int32(entry), np.int32(node))


def estimates(model, state):
    """For each word, the best of its explicit probability and those by way of backing off."""
    if state == UNIGRAM_STATE:
        return model.unigrams().astype(float)
    _, words, log_probs, (weight,), (backoff,) = model.successors(np.array([state]))
    best = weight + estimates(model, backoff)
    best[words] = np.maximum(best[words], log_probs)
    return best


def look_aheads(lookahead, tree, state):
    """The sum of the deltas on the way to each node."""
    context = lookahead.start(state)
    lookahead.reserve(4 * len(tree.word))
    tables = lookahead.tables
    sums, entries = np.zeros(len(tree.word)), {ROOT: int(tables.contexts["entry"][context])}
    for node in np.flatnonzero(tree.word < 0).tolist():
        first = _first_delta(tables, entries[node], node)
        for row, child in enumerate(range(*tree.first_child[node : node + 2]), first):
            change, entries[child] = tables.deltas[row].item()
            sums[child] = sums[node] + change
    return sums


@pytest.mark.parametrize(
    ("kind", "long_list"), [(lm.BackoffModel, 1000), (lm.BackoffModel, 10), (Subclass, 10)]
)
def test_a_node_has_the_probability_of_the_best_word_below_it(kind, long_list, monkeypatch):
    monkeypatch.setattr(lm_lookahead, "_LONG_LIST", long_list)
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(1, len(WORDS) + 1)  # so that lists are both short and long
    text = [WORDS, *rng.choice(WORDS, (300, 8), p=shares / shares.sum()).tolist()]
    model = lm.train_model(text, order=3)
    model.__class__ = kind
    ids = [model.vocabulary.id(word) for word in WORDS]
    tree = build_tree((i, rng.integers(5, size=rng.integers(1, 5)), 0) for i in ids + ids[:20])
    lookaheads, state = [LmLookahead(tree, model) for _ in range(2)], model.start()
    first, second = (one.tables.shared_successors for one in lookaheads)
    assert first is second
    assert (len(first) > 0) == (kind is lm.BackoffModel and long_list == 10)
    for word, lookahead in zip(text[1] + text[2], cycle(lookaheads)):
        of_leaves = estimates(model, state)[tree.word[tree.leaves]]
        expected = [
            of_leaves[a:b].max() for a, b in zip(tree.first_rank, tree.end_rank, strict=True)
        ]
        np.testing.assert_allclose(look_aheads(lookahead, tree, state)[1:], expected[1:], atol=1e-4)
        state = model.score(np.array([state]), np.array([model.vocabulary.id(word)], "i4"))[1][0]
