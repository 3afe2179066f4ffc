"""An acoustic model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from acoustic.features.channel import SpeechSketch
from acoustic.features.front_end import FrontEnd
from acoustic.hmms import HmmSet
from acoustic.mixtures import Mixtures
from acoustic.scoring import SenoneScorer
from lexicon.errors import InputError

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
    _scorer: SenoneScorer = field(init=False, repr=False)

    def __post_init__(self) -> None:
        hearing = FrontEnd(self.front_end.settings, self.front_end.projection, self._sketch())
        object.__setattr__(self, "front_end", hearing)
        # Built now, so that forked workers share it.
        object.__setattr__(self, "_scorer", SenoneScorer(self.mixtures))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return AcousticModel, (self.front_end, self.hmms, self.mixtures, self.fillers)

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

    def _sketch(self) -> SpeechSketch:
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
        return SpeechSketch(means, variances, shares.repeat(len(senones) // phones))
