"""A neural language model that never scores the same word after the same text twice."""

import hashlib
import inspect
import sqlite3
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from _lextree.cache import fingerprint
from lm.neural import NeuralLanguageModel, TextStyle
from lm.neural.prose import Context
from lm.neural.trees import ROOT


class KeptWords:
    """Keeps its scores in `work`, so that other weights or a smaller budget cost next to nothing.

    The network is loaded only when a score is missing. `states` counts those that it was asked for.
    """

    def __init__(self, name: str, work: Path, style: TextStyle | None = None) -> None:
        self.name, self._style = name, style or TextStyle()
        self.states = 0
        self._key = fingerprint([name, repr(self._style), Path(inspect.getfile(TextStyle))])
        self._store = sqlite3.connect(work / "neural-scores.sqlite", timeout=60)
        self._store.execute("CREATE TABLE IF NOT EXISTS scores (text BLOB PRIMARY KEY, score REAL)")

    def score_tree(
        self, parents: Sequence[int], words: Sequence[str], context: Context
    ) -> np.ndarray:
        """As `NeuralLanguageModel.score_tree`."""
        self.states += len(set(parents))
        root = repr((self._key, context.prompt, [list(each) for each in context.sentences]))
        keys = {ROOT: root.encode()}
        for node, (parent, word) in enumerate(zip(parents, words, strict=True)):
            keys[node] = hashlib.blake2b(keys[parent] + word.encode(), digest_size=16).digest()
        scores = np.array([self._look_up(keys[node]) for node in range(len(words))])
        if nodes := _with_ancestors(np.flatnonzero(np.isnan(scores)).tolist(), parents):
            places = {ROOT: ROOT} | {node: place for place, node in enumerate(nodes)}
            scores[nodes] = self._model.score_tree(
                [places[parents[node]] for node in nodes], [words[node] for node in nodes], context
            )
            with self._store:
                rows = ((keys[node], scores[node]) for node in nodes)
                self._store.executemany("INSERT OR IGNORE INTO scores VALUES (?, ?)", rows)
        return scores

    @cached_property
    def _model(self) -> NeuralLanguageModel:
        return NeuralLanguageModel(self.name, style=self._style, quantize=False)

    def _look_up(self, key: bytes) -> float:
        row = self._store.execute("SELECT score FROM scores WHERE text = ?", (key,)).fetchone()
        return row[0] if row else np.nan


def _with_ancestors(nodes: Sequence[int], parents: Sequence[int]) -> list[int]:
    found = {ROOT}
    for node in nodes:
        while node not in found:
            found.add(node)
            node = parents[node]
    return sorted(found - {ROOT})
