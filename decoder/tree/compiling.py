"""Compiling the tree search's kernels on a second core, while a first run converts its models.

A kernel's code depends only on the types of its arguments, so a network of one word will do. The
two processes meet in the cache, where each waits for what the other has begun.
"""

import atexit
import os
import sys
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import announce_first_use, fetch, fingerprint, store
from _lextree.jit.keys import kernel_key
from _lextree.pools import bind
from acoustic.gmm.hmms import HmmSet, Position
from acoustic.gmm.mixtures import Mixtures, stream_starts
from acoustic.gmm.pruned_scoring import PrunedScorer
from decoder.lookahead.lm_lookahead import LmLookahead
from decoder.network.network import Filler, Network
from decoder.search import Weights
from decoder.tree.arrivals import admit_words
from decoder.tree.beams import Beams
from decoder.tree.expansion import expand
from decoder.tree.graph import build_graph
from decoder.tree.state import new_state
from decoder.tree.word_ends import start_words
from lexicon.tree import build_tree
from lexicon.vocabulary import Vocabulary

_LARGEST = admit_words, expand, start_words


def compile_meanwhile() -> None:
    """Start the second process, if these kernels were never compiled and there is a core for it."""
    key = fingerprint(kernel_key(step, "begun") for step in _LARGEST)
    if fetch("kernels", key) is not None:
        return
    announce_first_use()
    store("kernels", key, Bundle({}, {}))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    is_python = Path(sys.executable).name.lower().startswith("python")  # not an embedding program
    if is_python and (cores or 1) > 1 and fetch("kernels", key) is not None:
        import subprocess
        import threading

        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        threading.Thread(target=process.wait, daemon=True).start()
        atexit.register(process.terminate)


class _OneWord:
    vocabulary = Vocabulary(["a"])

    def start(self) -> int:
        return 0

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(words)), states

    def unigrams(self) -> np.ndarray:
        return np.zeros(len(self.vocabulary))


def _compile() -> None:
    """In the reverse of the order in which the first process needs them, so that the two meet."""
    ones = np.ones((1, 1, 1), np.float32)
    mixtures = Mixtures(ones, ones, ones, np.zeros(1, np.int32), stream_starts((1,)))
    next(PrunedScorer(mixtures, 1).score_blocks(ones[0]))

    hmms = HmmSet(
        phones=("A", "SIL"),
        silence=1,
        triphones=np.zeros((len(Position), 2, 2, 2), np.int32),
        senones=np.zeros((2, 3), np.int32),
        transition_ids=np.zeros(2, np.int32),
        transitions=np.zeros((1, 3, 3), np.float32),
        senone_count=1,
    )
    model = _OneWord()
    network = Network(build_tree([(model.vocabulary.id("a"), [0], 0)]), hmms, (Filler("", 1),))
    graph, tables = build_graph(network), LmLookahead(network.tree, model).tables
    for step in _LARGEST:
        bind(step, graph, new_state(network, graph, Weights(), Beams()), tables)


if __name__ == "__main__":
    _compile()
