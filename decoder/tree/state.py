"""What the tree search keeps while it runs.

A path's traceback alternates between *arrivals*, where a word is scored on the way into its last
phone, and *ends*, where that phone is left. Tokens point back into the traceback.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline
from _lextree.pools import NONE, counters, with_room
from decoder.search import Weights
from decoder.tree.beams import Beams
from decoder.tree.graph import Graph, pair_width

#: What a kernel gives when Python must help, before it is called again.
NEEDS_ROOM, NEEDS_SUCCESSORS = -1, -2
#: A rare word would pay its whole price before its sounds could tell for it. So it pays this share
#: inside the tree, and the rest at its leaf.
_LOOKAHEAD_SHARE = 0.8

PLACE = np.dtype([("first_token", "i4"), ("best", "f4")])
#: A path that leaves a node in this frame, on its way to the node's children.
EXIT = np.dtype(
    [
        ("score", "f4"),
        ("lookahead", "f4"),
        ("back", "i4"),
        ("node", "i4"),
        ("context", "i4"),
        ("entry", "i4"),
        ("left", "i4"),  # the previous word's last phone, at depth 1 only
    ]
)
#: A path at a leaf, waiting for the language model.
QUERY = np.dtype([("score", "f4"), ("back", "i4"), ("leaf", "i4"), ("fan", "i4")])
ARRIVAL = np.dtype(
    [
        ("score", "f8"),
        ("log_prob", "f4"),
        ("back", "i4"),  # an end
        ("leaf", "i4"),  # -1 - f for filler f
        ("fan", "i4"),
        ("context", "i4"),
        ("rival", "i4"),  # the next of the worse arrivals that merged into this one
        ("sibling", "i4"),  # the previous arrival in this frame and context
        ("has_won", "i4"),
    ]
)
END = np.dtype(
    [
        ("score", "f8"),
        ("frame", "i4"),  # the first after the word
        ("arrival", "i4"),
        ("variant", "i4"),
        ("context", "i4"),
        ("sibling", "i4"),  # the previous end in this frame and context
    ],
    align=True,
)
#: Token scores are float32, so they are kept relative to `offset`, which follows the best.
CONTROL = np.dtype(
    [
        ("offset", "f8"),
        ("frame", "i8"),
        ("first_arrival", "i8"),  # the first that has not entered its fan yet
        ("first_end", "i8"),  # of this frame
        ("room", "i8"),  # what the next step may need in any pool
        ("active_hmms", "i8"),
        ("lm_queries", "i8"),
        ("max_active", "i8"),
        ("max_contexts", "i8"),
        ("best_score", "f4"),
        ("threshold", "f4"),
        ("word_threshold", "f4"),
        ("beam", "f4"),
        ("word_beam", "f4"),
        ("context_beam", "f4"),
        ("language_weight", "f4"),
        ("lookahead_weight", "f4"),
        ("leaf_surcharge", "f4"),  # from a weighted look-ahead to the weighted probability
        ("insertion_penalty", "f4"),
    ],
    align=True,
)


def token_dtype(states: int) -> np.dtype:
    """One HMM in one linguistic context. Slot 0 is the path about to enter, slot s + 1 state s."""
    return np.dtype(
        [
            ("scores", "f4", (states + 1,)),  # weighted `lookahead` included
            ("backs", "i4", (states + 1,)),  # an end; in a fan, an arrival
            ("senones", "i4", (states,)),
            ("transitions", "i4"),
            ("pair", "i4"),
            ("onward", "i4"),
            ("merit", "f4"),  # the best score plus its acoustic future: what pruning compares
            ("place", "i4"),
            ("context", "i4"),
            ("next_in_heap", "i4"),
            ("node", "i4"),  # NONE in a fan
            ("entry", "i4"),
            ("lookahead", "f4"),
        ]
    )


class State(NamedTuple):
    """Pools whose first `used` rows count, and the numbers that steer the search."""

    used: np.ndarray
    control: np.ndarray
    filler_log_probs: np.ndarray
    histogram: np.ndarray
    entering: np.ndarray  # [pair]: the acoustic future of a path that enters an HMM now
    next_word: np.ndarray  # [first phone]: scratch for the look-ahead of one context
    places: np.ndarray
    tokens: np.ndarray
    exits: np.ndarray
    queries: np.ndarray
    query_states: np.ndarray
    query_words: np.ndarray
    arrivals: np.ndarray
    ends: np.ndarray


def new_state(graph: Graph, weights: Weights, beams: Beams, filler_log_probs: list[float]) -> State:
    """A state with no paths in it."""
    control = np.zeros(1, CONTROL)
    for name in ("beam", "word_beam", "context_beam", "max_active", "max_contexts"):
        control[name] = min(getattr(beams, name), 1e18)
    for name in ("language_weight", "insertion_penalty"):
        control[name] = getattr(weights, name)
    control["lookahead_weight"] = weights.language_weight * _LOOKAHEAD_SHARE
    control["leaf_surcharge"] = 1 / _LOOKAHEAD_SHARE - 1
    pools = {
        "tokens": token_dtype(graph.transitions.shape[1]),
        "exits": EXIT,
        "queries": QUERY,
        "query_states": np.dtype(np.int64),
        "query_words": np.dtype(np.int32),
        "arrivals": ARRIVAL,
        "ends": END,
    }
    phones = len(graph.initials)
    empty = State(
        used=counters(*pools),
        control=control,
        filler_log_probs=np.array(filler_log_probs, np.float32),
        histogram=np.zeros(128, np.int32),
        entering=np.zeros((phones + 1) * pair_width(phones), np.float32),
        next_word=np.zeros(phones, np.float32),
        places=np.full(len(graph.nodes) + len(graph.variants), np.array((NONE, 0), PLACE)),
        **{name: np.empty(0, dtype) for name, dtype in pools.items()},
    )
    return with_room(empty, 1 << 16)


@inline
def state_has_room(state: State, room: int) -> bool:
    used = state.used[0]
    return (
        used.tokens + room <= len(state.tokens)
        and room <= min(len(state.exits), len(state.queries))
        and room <= min(len(state.query_states), len(state.query_words))
        and used.arrivals + room <= len(state.arrivals)
        and used.ends + room <= len(state.ends)
    )
