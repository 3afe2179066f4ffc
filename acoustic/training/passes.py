"""Passes over the shards. Each aligns every utterance, and keeps something different."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from _lextree.errors import InputError
from _lextree.progress import progress
from _lextree.workers import Workers
from acoustic.features.front_end import FrontEnd
from acoustic.gmm.alignment.aligner import Aligner
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.mixtures import Mixtures
from acoustic.training.contexts import ContextMoments
from acoustic.training.shards import Shard
from acoustic.training.statistics import Statistics

Result = TypeVar("Result")
_NOTHING_ALIGNED = "no utterance can be aligned: do the transcripts belong to the recordings?"


class Parameters(NamedTuple):
    """What a pass needs of a model."""

    front_end: FrontEnd
    hmms: HmmSet
    mixtures: Mixtures


class Speech(NamedTuple):
    """Some shards, and who works on them."""

    shards: Sequence[Shard]
    workers: Workers
    #: Longer utterances are passed over.
    most_frames: float = np.inf

    def accumulate(self, model: Parameters, label: str) -> Statistics:
        """The Baum-Welch statistics."""
        work = partial(_count, model, self.most_frames)
        statistics = reduce(Statistics.add, self._map(work, label))
        if not statistics.frames:
            raise InputError(_NOTHING_ALIGNED)
        return statistics

    def label(self, model: Parameters, front_end: FrontEnd) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's key, as in `ContextMoments`, and its features from another front end."""
        parts = self._map(partial(_label, model, front_end), "labelling frames")
        keys, features = map(np.concatenate, zip(*parts, strict=True))
        if not len(keys):
            raise InputError(_NOTHING_ALIGNED)
        return keys, features

    def contexts(self, model: Parameters) -> ContextMoments:
        """The moments of each triphone's states."""
        return reduce(ContextMoments.add, self._map(partial(_contexts, model), "finding triphones"))

    def _map(self, work: Callable[[Shard], Result], label: str) -> Iterator[Result]:
        with progress(label, len(self.shards), "shard") as advance:
            for result in self.workers.map(work, self.shards):
                yield result
                advance(1)


def _count(model: Parameters, most_frames: float, shard: Shard) -> Statistics:
    aligner = Aligner(model.hmms, model.mixtures)
    statistics = Statistics.empty(model.hmms, model.mixtures)
    for name, cepstra, graph in shard.examples():
        features = model.front_end.features_of_cepstra(cepstra)
        if len(features) <= most_frames and (match := aligner.all_paths(graph, features)):
            statistics.add_utterance(match, aligner.densities, features)
        else:
            statistics.skipped.append(name)
    return statistics


def _label(model: Parameters, front_end: FrontEnd, shard: Shard) -> tuple[np.ndarray, np.ndarray]:
    aligner = Aligner(model.hmms, model.mixtures)
    keys = [np.zeros((0, 5), np.int32)]
    features = [np.zeros((0, sum(front_end.stream_widths)), np.float32)]
    for _, cepstra, graph in shard.examples():
        if match := aligner.best_path(graph, model.front_end.features_of_cepstra(cepstra)):
            nodes, states = np.divmod(match.occupancy.states, model.hmms.senones.shape[1])
            position, phone, left, right = graph.contexts[nodes].T
            keys.append(np.column_stack([phone, states, position, left, right]))
            features.append(front_end.features_of_cepstra(cepstra))
    return np.concatenate(keys), np.concatenate(features)


def _contexts(model: Parameters, shard: Shard) -> ContextMoments:
    return ContextMoments.of_frames(*_label(model, model.front_end, shard))
