"""What the kernels of the CTC search read, and what they change."""

from typing import NamedTuple

import numpy as np

from _lextree.pools import counters
from decoder.ctc.listed import Listed
from lexicon.spelling.conventions import Place
from lm.ngram.trie import Trie

NO_LIMIT = 1 << 40  # for a count
#: A label writes `letters[first:end]`.
LABEL = np.dtype([("first", "i4"), ("end", "i4"), ("place", "i4")])
LETTER = np.dtype([("written", "i4"), ("folded", "i4")])  # code points
INSIDE, FIRST = int(Place.INSIDE), int(Place.FIRST)

#: The best path that has spelled `prefix` in one context, and whose last frame has `label`.
TOKEN = np.dtype(
    [
        ("score", "f8"),
        ("state", "i8"),  # with `phrase`, the linguistic context
        ("phrase", "i4"),
        ("prefix", "i4"),
        ("label", "i4"),
        ("back", "i4"),  # the record of the words before
        ("start", "i4"),  # the frames of the word's first letter, and after its last so far
        ("end", "i4"),
        ("first_ending", "i4"),  # NONE until the language model is asked about this prefix
        ("last_ending", "i4"),
        ("next_in_heap", "i4"),
    ],
    align=True,
)
#: The letters of a word so far. Prefixes form a tree, which grows where the search walks.
PREFIX = np.dtype(
    [
        ("parent", "i4"),
        ("letter", "i4"),
        ("length", "i4"),
        ("first_child", "i4"),
        ("sibling", "i4"),
        ("node", "i4"),  # in the vocabulary's tree, or NONE
        ("listed", "i4"),  # in the tree of listed words, or NONE
        ("may_be_unknown", "i4"),
        ("lookahead", "f4"),
        ("heap", "i4"),  # the first of its tokens for the next frame
    ]
)
#: One word that a token's prefix could be, with the language model's answer.
ENDING = np.dtype(
    [("state", "i8"), ("word", "i4"), ("entry", "i4"), ("log_prob", "f4")], align=True
)
#: A word that ended. If it has a rival it is a fork: two histories met, and `back` won.
RECORD = np.dtype(
    [
        ("score", "f8"),
        ("state", "i8"),
        ("back", "i4"),
        ("rival", "i4"),
        ("deficit", "f4"),  # of the rival
        ("word", "i4"),
        ("entry", "i4"),
        ("prefix", "i4"),
        ("start", "i4"),
        ("end", "i4"),
        ("language", "f4"),
        ("bonus", "f4"),
    ],
    align=True,
)
_WEIGHTS = ["language_weight", "insertion_penalty", "unknown_log_prob", "letter_log_prob"]
_FLOATS = [*_WEIGHTS, "unknown_unigram", "beam", "lattice_beam", "threshold"]
_LIMITS = ["max_active", "max_contexts", "blank", "unknown", "has_spaces", "rows_per_move"]
_PROGRESS = ["frame", "row", "rows", "active", "asked", "room"]
CONTROL = np.dtype([(name, "f8") for name in _FLOATS] + [(n, "i8") for n in _LIMITS + _PROGRESS])


class Space(NamedTuple):
    """The search space. The label after the model's last stands for the end of the utterance."""

    labels: np.ndarray  # LABEL
    letters: np.ndarray  # LETTER
    nodes: np.ndarray  # NODE
    listed: Listed
    ngrams: Trie  # empty if the language model must be called from Python


class State(NamedTuple):
    """The first `control.active` tokens are alive, and the next frame's are made after them."""

    used: np.ndarray
    control: np.ndarray  # CONTROL
    tokens: np.ndarray
    prefixes: np.ndarray
    endings: np.ndarray
    records: np.ndarray
    query_states: np.ndarray
    query_words: np.ndarray


def new_state() -> State:
    """A state with room for nothing, and for no queries."""
    pools = {"tokens": TOKEN, "prefixes": PREFIX, "endings": ENDING, "records": RECORD}
    types = {**pools, "query_states": np.dtype("i8"), "query_words": np.dtype("i4")}
    arrays = {name: np.empty(1 << 12, dtype) for name, dtype in types.items()}
    return State(counters(*types), np.zeros(1, CONTROL), **arrays)
