"""The steps from nothing to tied triphones.

1. Flat start: phones without context, one Gaussian a state, on a sample of the speech.
2. Those phones label the sample's frames. The labels give a projection of the features, and
   k-means gives codebooks. Then Baum-Welch.
3. Triphones: decision trees tie their states, then Baum-Welch.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from _lextree.errors import InputError, log
from acoustic.features.front_end import FrontEnd
from acoustic.features.settings import FeatureSettings
from acoustic.gmm.alignment.phone_graph import PhoneSet
from acoustic.gmm.hmms import HmmSet, Position
from acoustic.gmm.mixtures import stream_starts
from acoustic.training.checkpoint import Checkpoint
from acoustic.training.codebooks import clustered_mixtures, flat_mixtures
from acoustic.training.contexts import ContextMoments, senones_of
from acoustic.training.estimation import PriorFrames, estimate_mixtures, estimate_transitions
from acoustic.training.passes import Parameters, Speech
from acoustic.training.projection import decorrelation, discriminants
from acoustic.training.settings import TrainingSettings
from acoustic.training.tying import parent_senones, tie_states

STATES = 3
_FEATURES = 39
_PROJECTION_CLASSES = 600
#: Nine frames of cepstra, side by side.
_WINDOW_LAYOUT = "1s_4c"
#: The first two steps hold their speech in memory, so they take about an hour of it.
_SAMPLE_FRAMES = 300_000
#: With flat models nothing is pruned, and the trellis grows with the square of the length.
_LONGEST_FLAT_UTTERANCE = 6000
_PRIOR = PriorFrames(means=0.1, variances=30.0, weights=5.0)
_TRANSITION_PRIOR_FRAMES = 2.0

Step = Callable[[Checkpoint], Checkpoint]


class Schedule:
    """Trains one model on some speech."""

    def __init__(
        self,
        speech: Speech,
        phones: PhoneSet,
        features: FeatureSettings,
        settings: TrainingSettings,
    ) -> None:
        self._speech, self._phones, self._settings = speech, phones, settings
        streams = np.arange(_FEATURES).reshape(settings.stream_count, -1).tolist()
        self._features = replace(
            features, subvectors=tuple(map(tuple, streams)) if len(streams) > 1 else ()
        )
        self._starts = stream_starts(FrontEnd(self._features).stream_widths)
        running_frames = np.cumsum([shard.frames for shard in speech.shards])
        sampled = speech.shards[: int(np.searchsorted(running_frames, _SAMPLE_FRAMES)) + 1]
        self._sample = Speech(sampled, speech.workers, _LONGEST_FLAT_UTTERANCE)
        self._gaussians = settings.gaussians_for(running_frames[-1], len(phones.phones))
        self._senones = settings.senones_for(running_frames[-1], STATES * len(phones.phones))

    def run(self, path: Path) -> Checkpoint:
        """Carry on from the checkpoint at `path`, or start one."""
        steps = self._steps()
        if state := Checkpoint.load(path):
            log.info("resuming after step %d of %d", state.steps_done, len(steps))
        else:
            state = self._flat_start()
        for step in steps[state.steps_done :]:
            state = step(state)._replace(steps_done=state.steps_done + 1)
            state.save(path)
        return state

    def parameters(self, state: Checkpoint) -> Parameters:
        """The model that `state` holds."""
        layout = self._features.layout if state.projection is None else _WINDOW_LAYOUT
        front_end = FrontEnd(replace(self._features, layout=layout), state.projection)
        return Parameters(front_end, state.hmms, state.mixtures)

    def _steps(self) -> list[Step]:
        def passes(stage: str, speech: Speech, count: int) -> list[Step]:
            return [
                partial(self._reestimate, speech, stage, f"{stage}, pass {index + 1} of {count}")
                for index in range(count)
            ]

        count = self._settings.passes
        steps = [*passes("flat start", self._sample, 2 * count), self._make_codebooks]
        steps += passes("phones", self._sample, (count + 1) // 2)
        if self._senones >= 2 * STATES * len(self._phones.phones):
            steps += [self._tie_triphones, *passes("triphones", self._speech, count)]
        return steps

    def _flat_start(self) -> Checkpoint:
        front_end = FrontEnd(self._features)
        features = [
            front_end.features_of_cepstra(example.cepstra)
            for shard in self._sample.shards
            for example in shard.examples()
            if len(example.cepstra) <= _LONGEST_FLAT_UTTERANCE
        ]
        if not any(map(len, features)):
            raise InputError("a flat start needs recordings of less than a minute: cut some up")
        is_silence = self._phones.is_filler.repeat(STATES)
        mixtures = flat_mixtures(np.concatenate(features), is_silence, self._starts)
        return Checkpoint(phone_hmms(self._phones), mixtures, mixtures)

    def _make_codebooks(self, state: Checkpoint) -> Checkpoint:
        codebooks = np.arange(state.hmms.senone_count, dtype=np.int32) // STATES
        if self._settings.codebooks == "shared":
            codebooks[:] = 0
        model, projection = self.parameters(state), None
        if self._settings.projection:
            window = FrontEnd(replace(self._features, layout=_WINDOW_LAYOUT, subvectors=()))
            keys, features = self._sample.label(model, window)
            projection = self._learn_projection(keys, features, state.hmms)
            features = features @ projection.T
        else:
            keys, features = self._sample.label(model, model.front_end)
        senones = senones_of(keys, state.hmms)
        mixtures = clustered_mixtures(features, senones, codebooks, self._gaussians, self._starts)
        log.info("made %d codebook(s) of %d Gaussians", len(mixtures.means), self._gaussians)
        return state._replace(mixtures=mixtures, prior=mixtures, projection=projection)

    def _learn_projection(self, keys: np.ndarray, windows: np.ndarray, hmms: HmmSet) -> np.ndarray:
        """The classes to tell apart are triphone states, tied in a first, rough projection."""
        rough = discriminants(windows, senones_of(keys, hmms), _FEATURES).astype(np.float32)
        seen = ContextMoments.of_frames(keys, windows @ rough.T)
        classes = senones_of(keys, tie_states(seen, hmms, self._phones, _PROJECTION_CLASSES))
        reduction = discriminants(windows, classes, _FEATURES).astype(np.float32)
        return (decorrelation(windows @ reduction.T, classes) @ reduction).astype(np.float32)

    def _tie_triphones(self, state: Checkpoint) -> Checkpoint:
        seen = self._speech.contexts(self.parameters(state))
        hmms = tie_states(seen, state.hmms, self._phones, self._senones)
        log.info("tied %d triphone states into %d senones", len(seen.keys), hmms.senone_count)
        parents, old = parent_senones(hmms), state.mixtures
        mixtures = old._replace(weights=old.weights[parents], codebooks=old.codebooks[parents])
        return state._replace(hmms=hmms, mixtures=mixtures, prior=mixtures)

    def _reestimate(self, speech: Speech, stage: str, label: str, state: Checkpoint) -> Checkpoint:
        """One pass of Baum-Welch."""
        hmms = state.hmms
        statistics = speech.accumulate(self.parameters(state), label)
        counts, parents = statistics.counts, parent_senones(hmms)
        # No transcript uses a phone's own senones once it has triphones, but decoders do.
        children = parents != np.arange(len(parents))
        np.add.at(counts.weights, parents[children], counts.weights[children])
        transitions = estimate_transitions(counts, hmms.transitions, _TRANSITION_PRIOR_FRAMES)
        return state._replace(
            hmms=replace(hmms, transitions=transitions),
            mixtures=estimate_mixtures(counts, state.prior, _PRIOR),
            passes=(*state.passes, statistics.report(stage, label)),
        )


def phone_hmms(phones: PhoneSet) -> HmmSet:
    """An HMM for each phone, whatever its context, with states that last four frames."""
    count = len(phones.phones)
    ids = np.arange(count, dtype=np.int32)
    steps = np.array([np.log(0.75), np.log(0.25), -np.inf], np.float32)
    return HmmSet(
        phones=phones.phones,
        silence=phones.silence,
        triphones=np.tile(ids[:, None, None], (len(Position), 1, count, count)),
        senones=np.arange(count * STATES, dtype=np.int32).reshape(count, STATES),
        transition_ids=ids,
        transitions=np.tile(steps, (count, STATES, 1)),
        senone_count=count * STATES,
    )
