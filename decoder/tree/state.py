"""What the tree search keeps while it runs.

A path's traceback alternates between *arrivals*, where a word is scored on the way into its last
phone, and *ends*, where that phone is left. Tokens point back into the traceback.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline
from _lextree.pools import NONE, counters, with_room
from decoder.network.network import Network
from decoder.search import Weights
from decoder.tree.beams import Beams
from decoder.tree.graph import Graph, pair_width, slot_count

#: What a kernel gives when Python must help, before it is called again.
NEEDS_ROOM, NEEDS_SUCCESSORS = -1, -2
#: A rare word would pay its whole price before its sounds could tell for it. So it pays this share
#: inside the tree, and the rest at its leaf.
_LOOKAHEAD_SHARE = 0.8
#: A path leaves its HMM only if leaving now is nearly as promising as leaving at the best time.
#: This share of the context beam says how nearly.
_EXIT_SHARE = 0.35

PLACE = np.dtype([("first_token", "i4"), ("best", "f4")])
#: A path that leaves a node in this frame, on its way to the node's children.
EXIT = np.dtype(
    [
        ("score", "f4"),
        ("lookahead", "f4"),
        ("back", "i4"),
        ("node", "i4"),
        ("context", "u4"),
        ("entry", "i4"),
        ("left", "i4"),  # the previous word's last phone, at depth 1 only
    ]
)
#: An exit that is within the beam at one of the children.
BRANCH = np.dtype([("exit", "u4"), ("child", "u4"), ("delta", "u4")])
FILLER = np.dtype([("log_prob", "f4"), ("pair", "u4")])
#: A path at a leaf, waiting for the language model.
QUERY = np.dtype([("score", "f4"), ("back", "i4"), ("leaf", "u4"), ("fan", "u4")])
ARRIVAL = np.dtype(
    [
        ("score", "f8"),
        ("log_prob", "f4"),
        ("back", "i4"),  # an end
        ("leaf", "i4"),  # -1 - f for filler f
        ("fan", "u4"),
        ("context", "u4"),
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
        ("variant", "u4"),
        ("context", "u4"),
        ("sibling", "i4"),  # the previous end in this frame and context
        ("phone", "i4"),  # its variant's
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
        ("exit_beam", "f4"),
        ("language_weight", "f4"),
        ("lookahead_weight", "f4"),
        ("leaf_surcharge", "f4"),  # from a weighted look-ahead to the weighted probability
        ("insertion_penalty", "f4"),
    ],
    align=True,
)


def token_dtype(slots: int) -> np.dtype:
    """One HMM in one linguistic context. Its slots are the lanes of a vector."""
    return np.dtype(
        [
            ("scores", "f4", (slots,)),  # weighted `lookahead` included
            ("backs", "i4", (slots,)),  # an end; in a fan, an arrival
            ("senones", "u4", (slots,)),
            ("transitions", "u4"),
            ("pair", "u4"),
            ("onward", "u4"),
            ("merit", "f4"),  # the best score plus its acoustic future: what pruning compares
            ("place", "u4"),
            ("context", "u4"),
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
    fillers: np.ndarray
    histogram: np.ndarray
    entering: np.ndarray  # [pair]: the acoustic future of a path that enters an HMM now
    next_word: np.ndarray  # scratch [2, first phone]: one context's look-ahead, and a fan's merits
    places: np.ndarray
    tokens: np.ndarray
    leaving: np.ndarray  # the tokens from which a path leaves in this frame
    exits: np.ndarray
    branches: np.ndarray
    queries: np.ndarray
    query_states: np.ndarray  # the language model's answers replace these
    query_words: np.ndarray
    query_log_probs: np.ndarray
    arrivals: np.ndarray
    ends: np.ndarray


def new_state(network: Network, graph: Graph, weights: Weights, beams: Beams) -> State:
    """A state with no paths in it."""
    control = np.zeros(1, CONTROL)
    for name in ("beam", "word_beam", "context_beam", "max_active", "max_contexts"):
        control[name] = min(getattr(beams, name), 1e18)
    for name in ("language_weight", "insertion_penalty"):
        control[name] = getattr(weights, name)
    control["exit_beam"] = min(beams.context_beam, 1e18) * _EXIT_SHARE
    control["lookahead_weight"] = weights.language_weight * _LOOKAHEAD_SHARE
    control["leaf_surcharge"] = 1 / _LOOKAHEAD_SHARE - 1
    pools = {
        "tokens": token_dtype(slot_count(graph.states)),
        "leaving": np.dtype(np.uint32),
        "exits": EXIT,
        "branches": BRANCH,
        "queries": QUERY,
        "query_states": np.dtype(np.int64),
        "query_words": np.dtype(np.int32),
        "query_log_probs": np.dtype(np.float32),
        "arrivals": ARRIVAL,
        "ends": END,
    }
    width = pair_width(graph.phones)
    fillers = np.zeros(len(network.fillers), FILLER)
    fillers["log_prob"] = network.filler_log_probs(weights)
    fillers["pair"] = [filler.phone * width + graph.phones for filler in network.fillers]
    empty = State(
        used=counters(*pools),
        control=control,
        fillers=fillers,
        histogram=np.zeros(129, np.int32),
        entering=np.zeros((graph.phones + 1) * width, np.float32),
        next_word=np.zeros((2, width), np.float32),
        places=np.full(2 * (len(graph.nodes) + len(graph.variants)), NONE, np.int32).view(PLACE),
        **{name: np.empty(0, dtype) for name, dtype in pools.items()},
    )
    return with_room(empty, 1 << 16)


@inline
def state_has_room(state: State, room: int) -> bool:
    """The pools that last only a frame are never counted, and so have one size."""
    used = state.used[0]
    return (
        used.tokens + room <= len(state.tokens)
        and room <= len(state.branches)
        and used.exits + room <= len(state.exits)
        and used.queries + room <= len(state.queries)
        and used.arrivals + room <= len(state.arrivals)
        and used.ends + room <= len(state.ends)
    )
