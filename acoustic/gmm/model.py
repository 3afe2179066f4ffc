"""An acoustic model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from _lextree.errors import InputError
from acoustic.features.channel import SpeechGmm
from acoustic.features.front_end import FrontEnd
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.live import SenoneStream
from acoustic.gmm.mixtures import NEGLIGIBLE, Mixtures
from acoustic.gmm.pruned_scoring import PrunedScorer, suits_pruning
from acoustic.gmm.scoring import SenoneScorer

#: The share of live audio that is expected to be silence.
_SILENCE_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """Tied-mixture HMMs, and the front end that they were trained with."""

    front_end: FrontEnd
    hmms: HmmSet = field(repr=False)
    mixtures: Mixtures = field(repr=False)
    #: The phone of each silence or noise word.
    fillers: Mapping[str, str]
    #: Scores leave out Gaussians this many nats below their codebook's best. By default, none.
    gaussian_beam: float = math.inf
    #: A stream that changes by less than this many variances in a pair of frames is scored once.
    steady_change: float = 0.0

    def __post_init__(self) -> None:
        hearing = FrontEnd(self.front_end.settings, self.front_end.projection, self._speech_gmm())
        object.__setattr__(self, "front_end", hearing)
        if not self.gaussian_beam > 0:
            raise InputError(f"gaussian_beam must be above 0, not {self.gaussian_beam}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        parts = self.front_end, self.hmms, self.mixtures, self.fillers
        return AcousticModel, (*parts, self.gaussian_beam, self.steady_change)

    @cached_property
    def pruned(self) -> "AcousticModel":
        """The same model, with scores that are several times cheaper and nearly exact."""
        return self._approximated(gaussian_beam=4.0)

    @cached_property
    def paired(self) -> "AcousticModel":
        """The same with cheaper scores: fewer Gaussians, and frames in pairs where steady."""
        # With one stream, the features that change fast would be paired along with the rest.
        steady_change = 1.6 if len(self.mixtures.streams) > 1 else 0.0
        return self._approximated(gaussian_beam=2.5, steady_change=steady_change)

    @cached_property
    def coarse(self) -> "AcousticModel":
        """The same with the cheapest scores: fewer Gaussians still, and all frames in pairs."""
        return self._approximated(gaussian_beam=2.0, steady_change=math.inf)

    @property
    def sample_rate(self) -> int:
        """Of the samples that it takes, in Hz."""
        return self.front_end.sample_rate

    @property
    def frame_rate(self) -> float:
        """Frames a second."""
        return self.front_end.frame_rate

    @property
    def units(self) -> HmmSet:
        """The HMMs whose senones it scores."""
        return self.hmms

    def score(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        """The `score_blocks` of one utterance's samples."""
        return self.score_blocks(self.front_end.features(samples))

    def stream(self) -> SenoneStream:
        """A scorer of live audio."""
        return SenoneStream(self.front_end.stream(), self.score_blocks)

    def score_blocks(self, features: np.ndarray) -> Iterator[np.ndarray]:
        """float32 log likelihoods [frame, senone]. Each block overwrites the one before."""
        return self._scorer.score_blocks(self.checked(features))

    def checked(self, features: np.ndarray) -> np.ndarray:
        """`features` as kernels take them, if they can be this model's."""
        width = self.mixtures.means.shape[1]
        if features.ndim != 2 or features.shape[1] != width:
            raise InputError(
                f"features of shape {features.shape}; the model takes [frame, {width}]"
            )
        if not np.all(np.abs(features) < 1e6):
            raise InputError("the features are not finite, or absurdly large")
        return np.require(features, np.float32, ["C", "W"])

    def _approximated(self, gaussian_beam: float, steady_change: float = 0.0) -> "AcousticModel":
        if self.gaussian_beam < math.inf or self.steady_change or not suits_pruning(self.mixtures):
            return self
        model = replace(self, gaussian_beam=gaussian_beam, steady_change=steady_change)
        _ = model._scorer  # built now, so that forked workers share it
        return model

    @cached_property
    def _scorer(self) -> SenoneScorer | PrunedScorer:
        if self.gaussian_beam == math.inf and not self.steady_change:
            return SenoneScorer(self.mixtures)
        beam = min(self.gaussian_beam, -float(NEGLIGIBLE))
        return PrunedScorer(self.mixtures, beam, self.steady_change)

    def _speech_gmm(self) -> SpeechGmm:
        """One Gaussian for each state of each phone, with the moments of its mixture."""
        mixtures, phones = self.mixtures, len(self.hmms.phones)
        senones = self.hmms.senones[:phones].ravel()
        weights = mixtures.weights[senones].repeat(np.diff(mixtures.stream_starts), axis=1)
        codebooks = mixtures.codebooks[senones]
        means = (weights * mixtures.means[codebooks]).sum(axis=2)
        spreads = (
            mixtures.variances[codebooks] + (mixtures.means[codebooks] - means[..., None]) ** 2
        )
        shares = np.full(phones, (1 - _SILENCE_SHARE) / phones)
        shares[self.hmms.silence] = _SILENCE_SHARE
        variances = (weights * spreads).sum(axis=2)
        return SpeechGmm(means, variances, shares.repeat(len(senones) // phones))
