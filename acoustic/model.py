"""An acoustic model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from acoustic.features.front_end import FrontEnd
from acoustic.hmms import HmmSet
from acoustic.mixtures import Mixtures
from acoustic.scoring import SenoneScorer
from lexicon.errors import InputError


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
