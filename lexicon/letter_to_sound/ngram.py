"""An interpolated Kneser-Ney n-gram of graphones.

It is not `lm.ngram`'s, because `lm` is built on this package and not the other way round. Nor
would that one fit: the search here walks a range of a node's children and needs every node's
suffix, and the discounts are fixed so that a dictionary of a few words will do.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

BOUNDARY = 0  # the token before and after each word
ROOT, START = 0, 1  # the nodes of the empty history and of the boundary

ORDER = 7
# For counts of 0, 1, 2 and more.
_DISCOUNTS = np.array([0.0, 0.9, 1.5, 2.0])


class GraphoneTrie(NamedTuple):
    """A node for each n-gram. A node's children are consecutive, and sorted by token."""

    token: np.ndarray
    first_child: np.ndarray
    suffix: np.ndarray  # the node of the n-gram less its oldest token
    log_prob: np.ndarray
    backoff: np.ndarray


def estimate(tokens: np.ndarray, lengths: np.ndarray) -> GraphoneTrie:
    """The model of words of these `lengths`, whose `tokens` are joined and numbered from 1."""
    levels = list(_count(tokens, lengths))
    token, parent, suffix, counts = np.concatenate(levels, axis=1)
    size = len(token)
    # A shorter n-gram counts once for each token before it. At a word's start there is none.
    contexts = np.bincount(suffix, minlength=size)
    counts = np.where(contexts > 0, contexts, counts)
    counts[ROOT] = 0
    discounts = np.where(parent == ROOT, 0.0, _DISCOUNTS[np.minimum(counts, 3)])
    totals = np.maximum(np.bincount(parent, counts, size), 1)
    spare = np.bincount(parent, discounts, size) / totals
    probs = (counts - discounts) / totals[parent]
    probs[ROOT] = 1.0
    for level in np.split(np.arange(size), np.cumsum([each.shape[1] for each in levels])):
        probs[level] += spare[parent[level]] * probs[suffix[level]]
    first_child = 1 + np.searchsorted(parent[1:], np.arange(size + 1))
    backoff = np.log(np.where(spare > 0, spare, 1.0), dtype=np.float32)
    log_prob = np.log(probs, dtype=np.float32)
    return GraphoneTrie(token, first_child.astype(np.int32), suffix, log_prob, backoff)


def _count(tokens: np.ndarray, lengths: np.ndarray) -> Iterator[np.ndarray]:
    """For each order from 0, the rows token, parent, suffix and count of its n-grams."""
    text = np.insert(tokens, np.cumsum([0, *lengths]), BOUNDARY)
    base, next_node = text.max() + 1, 1
    places = np.arange(len(text))  # where an n-gram of this order ends
    ending_at, parents = np.full(len(text), ROOT), np.full(len(text), ROOT)
    yield np.zeros((4, 1), np.int32)
    for order in range(1, ORDER + 1):
        keys, first, nodes, counts = np.unique_all(parents * base + text[places])
        yield np.array([keys % base, keys // base, ending_at[places[first]], counts], np.int32)
        ending_at[places] = next_node + nodes
        next_node += len(keys)
        # No n-gram runs on from one word into the next.
        growing = places[:-1] if order == 1 else places[text[places] != BOUNDARY]
        places, parents = growing + 1, ending_at[growing]
