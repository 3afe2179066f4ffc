"""The network's HMMs, laid out for the fast match and for the detailed match."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import lean_kernel
from acoustic.gmm.hmms import HmmSet, Position
from decoder.network.network import Network
from lexicon.tree import NO_PHONE, NO_WORD, ROOT, PrefixTree

#: In the fast match every phone has this many states.
FAST_STATES = 3
# A unigram only guides pruning, so one that would rule a word out counts as merely rare.
_RULED_OUT, _RARE = -30.0, -14.0
_SCALE = 0.8  # in unigrams: context makes most words likelier than they say
_SHORTCUT = -10.0  # the fast match's cost for a phone that is shorter than its states


class FastTree(NamedTuple):
    """The prefix tree as the fast match walks it.

    A phone's triphone is known only at the next node, so a node holds its parent's phone's model,
    and a leaf that of the word's last phone. Its states are rows of the window's score table.
    """

    first_child: np.ndarray
    phone: np.ndarray
    word: np.ndarray
    rows: np.ndarray  # uint32 [node, state], then those of first phones after each left context
    lookahead: np.ndarray  # the best weighted unigram and pronunciation score below each node
    first_phones: int  # only nodes before this one can hold a first phone
    shortcut: float  # the cost of leaving a phone before its last state


class Composites(NamedTuple):
    """Rows of the score table that each take the best of several senones.

    Composite `c` is row `senone_count + c`, of `senones[starts[c]:starts[c + 1]]`.
    """

    starts: np.ndarray
    senones: np.ndarray
    of_phones: np.ndarray  # [phone, state]: the rows that stand for a phone in any context


class DetailedModels(NamedTuple):
    """What it takes to spell a leaf as triphones, and to run them."""

    parent: np.ndarray
    phone: np.ndarray
    log_prob: np.ndarray
    triphones: np.ndarray
    senones: np.ndarray
    transition_ids: np.ndarray
    transitions: np.ndarray  # less their mean, which the window adds to every frame
    rights: np.ndarray  # the phones that can follow a word
    filler_phones: np.ndarray
    silence: int


def mean_transition(hmms: HmmSet) -> float:
    """The log probability of an average transition."""
    log_probs = np.maximum(hmms.transitions.astype(np.float64), -100)
    return float((np.exp(log_probs) * log_probs).sum(axis=2).mean())


def detailed_models(network: Network) -> DetailedModels:
    """The tables of the detailed match."""
    tree, hmms = network.tree, network.hmms
    initials = tree.phone[tree.first_child[ROOT] : tree.first_child[ROOT + 1]]
    return DetailedModels(
        parent=tree.parent,
        phone=tree.phone,
        log_prob=tree.log_prob,
        triphones=hmms.triphones,
        senones=hmms.senones.astype(np.uint32),
        transition_ids=hmms.transition_ids,
        transitions=hmms.transitions.astype(np.float64) - mean_transition(hmms),
        rights=np.array(sorted({hmms.silence, *initials.tolist()}), np.int64),
        filler_phones=np.array([filler.phone for filler in network.fillers], np.int64),
        silence=int(hmms.silence),
    )


def fast_models(
    network: Network, unigrams: np.ndarray, language_weight: float
) -> tuple[FastTree, Composites]:
    """The tables of the fast match, and the composite rows that they need."""
    tree, hmms = network.tree, network.hmms
    phones, table = len(hmms.phones), _RowTable(hmms)
    of_hmms = table.rows(np.arange(len(hmms.senones))[:, None])
    # The right context of a last phone is not known yet, so it scores as the best of them.
    endings = hmms.triphones[[Position.END, Position.SINGLE]].reshape(-1, phones)
    last, single = table.rows(endings).reshape(2, phones, phones, FAST_STATES)
    variants = [np.flatnonzero(np.bincount(hmms.triphones[:, p].ravel())) for p in range(phones)]
    fillers = [filler.phone for filler in network.fillers]
    variants[hmms.silence] = np.array([*variants[hmms.silence], *fillers])
    of_phones = [table.rows(choices[None])[0] for choices in variants]

    right, phone = tree.phone, tree.phone[tree.parent]
    left, is_leaf = phone[tree.parent], right == NO_PHONE
    inner = of_hmms[hmms.triphones[Position.INTERNAL, phone, left, right]]
    rows = [np.where(is_leaf[:, None], last[phone, left], inner)]
    first = slice(int(tree.first_child[tree.first_child[ROOT + 1]]))
    for context in range(phones):
        initial = of_hmms[hmms.triphones[Position.BEGIN, phone[first], context, right[first]]]
        rows.append(np.where(is_leaf[first, None], single[phone[first], context], initial))

    unigrams = np.asarray(unigrams, np.float64)
    weighted = _SCALE * language_weight * np.where(unigrams > _RULED_OUT, unigrams, _RARE)
    lookahead = np.where(tree.word == NO_WORD, -np.inf, weighted[tree.word] + tree.log_prob)
    _raise_to_best_child(tree, lookahead)
    skips = np.isfinite(hmms.transitions[:, :, 2]).any()
    fast_tree = FastTree(
        first_child=tree.first_child,
        phone=tree.phone,
        word=tree.word,
        rows=np.concatenate(rows),
        lookahead=lookahead.astype(np.float32),
        first_phones=first.stop,
        shortcut=_SHORTCUT if skips or hmms.senones.shape[1] < FAST_STATES else -np.inf,
    )
    return fast_tree, table.composites(np.array(of_phones))


@lean_kernel
def _raise_to_best_child(tree: PrefixTree, scores: np.ndarray) -> None:
    for node in range(len(scores) - 1, ROOT, -1):
        scores[tree.parent[node]] = max(scores[tree.parent[node]], scores[node])


class _RowTable:
    """Gives each set of senones a row: its own to a lone senone, and a composite to the rest."""

    def __init__(self, hmms: HmmSet) -> None:
        self._hmms = hmms
        self._sets: dict[frozenset[int], int] = {}

    def rows(self, choices: np.ndarray) -> np.ndarray:
        """The rows [model, state] of models that each take the best of several HMMs."""
        states = self._hmms.senones.shape[1]
        rows = np.empty((len(choices), FAST_STATES), np.uint32)
        for third in range(FAST_STATES):
            first = third * states // FAST_STATES
            stop = max((third + 1) * states // FAST_STATES, first + 1)
            senones = self._hmms.senones[choices, first:stop].reshape(len(choices), -1)
            rows[:, third] = senones[:, 0]
            mixed = np.flatnonzero((senones != senones[:, :1]).any(axis=1))
            rows[mixed, third] = [self._row(members) for members in senones[mixed].tolist()]
        return rows

    def _row(self, senones: list[int]) -> int:
        return self._hmms.senone_count + self._sets.setdefault(frozenset(senones), len(self._sets))

    def composites(self, of_phones: np.ndarray) -> Composites:
        starts = np.cumsum([0, *map(len, self._sets)])
        senones = np.array([senone for members in self._sets for senone in members], np.int64)
        return Composites(starts, senones, of_phones)
