"""Adapting a model to transcribed speech, by maximum a posteriori estimation."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from _lextree.errors import InputError, StrPath
from _lextree.workers import Workers
from acoustic.gmm.alignment.phone_graph import PhoneSet
from acoustic.gmm.alignment.spelling import Speller
from acoustic.gmm.model import AcousticModel
from acoustic.training.corpus import gather_utterances, warn_of
from acoustic.training.estimation import PriorFrames, estimate_mixtures, regress_means
from acoustic.training.passes import Parameters, Speech
from acoustic.training.shards import make_shards
from lexicon.dictionary import Dictionary

DEFAULT_PRIOR_FRAMES = 5.0
_PASSES = 2
#: A variance, or a senone's many weights, takes more frames to learn than a mean does.
_CAUTION = PriorFrames(means=1.0, variances=5.0, weights=5.0)
#: So does a map that moves all the means.
_REGRESSION = 40.0


def adapt_acoustic_model(
    model: AcousticModel,
    audio: StrPath | Iterable[StrPath],
    references: StrPath | Mapping[str, str],
    *,
    dictionary: Dictionary | StrPath | None = None,
    prior_frames: float = DEFAULT_PRIOR_FRAMES,
    guess_pronunciations: bool = True,
    strict: bool = False,
    jobs: int = 1,
) -> AcousticModel:
    """A model whose means, variances and weights have moved towards this speech.

    First one affine map moves all the means. From there a mean moves half way once it has seen
    `prior_frames` frames. The other arguments are those of `train_acoustic_model`.
    """
    if not 0 < prior_frames < math.inf:
        raise InputError(f"the prior must be worth more than 0 frames, not {prior_frames}")
    strength = PriorFrames(*(prior_frames * factor for factor in _CAUTION))
    speller = Speller.for_model(model, dictionary)
    utterances = gather_utterances(
        audio, references, speller, guess_pronunciations=guess_pronunciations, strict=strict
    )
    phones, mixtures = PhoneSet.of_model(model), model.mixtures
    with threadpool_limits(1), tempfile.TemporaryDirectory() as work, Workers(jobs) as workers:
        shards = make_shards(utterances, model.front_end, phones, Path(work), workers)
        for index in range(_PASSES):
            label = f"adapting, pass {index + 1} of {_PASSES}"
            statistics = Speech(shards, workers).accumulate(
                Parameters(model.front_end, model.hmms, mixtures), label
            )
            statistics.report("adaptation", label)
            moved = regress_means(statistics.counts, model.mixtures, _REGRESSION * prior_frames)
            mixtures = estimate_mixtures(statistics.counts, moved, strength)
    warn_of("utterances that could not be aligned", sorted(statistics.skipped))
    return replace(model, mixtures=mixtures)
