"""Passes over the shards. Each aligns every utterance, and keeps something different."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from acoustic.alignment.aligner import Aligner, Match
from acoustic.hmms import HmmSet
from acoustic.mixtures import Mixtures
from acoustic.training.contexts import ContextMoments
from acoustic.training.shards import Example, Shard
from acoustic.training.statistics import Statistics
from lexicon.errors import InputError
from lexicon.support.progress import progress
from lexicon.support.workers import Workers

Result = TypeVar("Result")
_NOTHING_ALIGNED = "no utterance can be aligned: do the transcripts belong to the recordings?"


class Speech(NamedTuple):
    """Some shards, and who works on them."""

    shards: Sequence[Shard]
    workers: Workers
    #: Longer utterances are passed over.
    most_frames: float = np.inf

    def count(self, hmms: HmmSet, mixtures: Mixtures, label: str) -> Statistics:
        """The Baum-Welch statistics."""
        work = partial(_count, hmms, mixtures, self.most_frames)
        statistics = reduce(Statistics.add, self._map(work, label))
        if not statistics.frames:
            raise InputError(_NOTHING_ALIGNED)
        return statistics

    def label(self, hmms: HmmSet, mixtures: Mixtures) -> tuple[np.ndarray, np.ndarray]:
        """Every frame's features, and its senone on the best path."""
        parts = self._map(partial(_label, hmms, mixtures), "labelling frames")
        labelled = [utterance for part in parts for utterance in part]
        if not labelled:
            raise InputError(_NOTHING_ALIGNED)
        features, senones = map(np.concatenate, zip(*labelled, strict=True))
        return features, senones

    def contexts(self, hmms: HmmSet, mixtures: Mixtures) -> ContextMoments:
        """The moments of each triphone's states on the best path."""
        parts = self._map(partial(_contexts, hmms, mixtures), "finding triphones")
        return reduce(ContextMoments.add, parts)

    def _map(self, work: Callable[[Shard], Result], label: str) -> Iterator[Result]:
        with progress(label, len(self.shards), "shard") as advance:
            for result in self.workers.map(work, self.shards):
                yield result
                advance(1)


def _count(hmms: HmmSet, mixtures: Mixtures, most_frames: float, shard: Shard) -> Statistics:
    aligner, statistics = Aligner(hmms, mixtures), Statistics.empty(hmms, mixtures)
    for name, features, graph in shard.examples():
        if len(features) <= most_frames and (match := aligner.all_paths(graph, features)):
            statistics.add_utterance(match, aligner.densities, features)
        else:
            statistics.skipped.append(name)
    return statistics


def _label(hmms: HmmSet, mixtures: Mixtures, shard: Shard) -> list[tuple[np.ndarray, np.ndarray]]:
    paths = _best_paths(hmms, mixtures, shard)
    return [(example.features, match.senones) for example, match in paths]


def _contexts(hmms: HmmSet, mixtures: Mixtures, shard: Shard) -> ContextMoments:
    keys = [np.zeros((0, 5), np.int32)]
    features = [np.zeros((0, mixtures.means.shape[1]), np.float32)]
    for example, match in _best_paths(hmms, mixtures, shard):
        nodes, states = np.divmod(match.occupancy.states, hmms.senones.shape[1])
        position, phone, left, right = example.graph.contexts[nodes].T
        keys.append(np.column_stack([phone, states, position, left, right]))
        features.append(example.features)
    return ContextMoments.of_frames(np.concatenate(keys), np.concatenate(features))


def _best_paths(hmms: HmmSet, mixtures: Mixtures, shard: Shard) -> Iterator[tuple[Example, Match]]:
    aligner = Aligner(hmms, mixtures)
    for example in shard.examples():
        if match := aligner.best_path(example.graph, example.features):
            yield example, match
