"""What kind of model to train."""

import math
from dataclasses import dataclass

from acoustic.features.settings import FeatureSettings
from lexicon.errors import InputError

CODEBOOKS = ("phone", "shared")
#: Beyond these, PocketSphinx cannot load the model.
MAX_GAUSSIANS, MAX_SENONES = 1024, 30_000
#: PocketSphinx sums the best four of a codebook, and needs that many.
_FEWEST_GAUSSIANS = 4
_FRAMES_PER_GAUSSIAN = 350
_CEPSTRA = 13


@dataclass(frozen=True, kw_only=True)
class TrainingSettings:
    """A size that is None is chosen from the amount of speech."""

    #: "phone" for a codebook per phone and stream, or "shared" for one per stream.
    codebooks: str = "phone"
    #: In each codebook.
    gaussians: int | None = None
    #: At most this many. Too few for a senone per state beyond the phones' own means no triphones.
    senones: int | None = None
    #: 3 keeps cepstra, their differences and their second differences apart. 1 joins them.
    streams: int = 3
    #: None is 16 kHz, or 8 kHz if most of the recordings have less than that.
    sample_rate: int | None = None
    #: Of Baum-Welch, in each stage.
    passes: int = 6

    def __post_init__(self) -> None:
        if self.codebooks not in CODEBOOKS:
            raise InputError(f"codebooks must be {' or '.join(CODEBOOKS)}, not {self.codebooks!r}")
        if self.streams not in (1, 3):
            raise InputError(f"streams must be 1 or 3, not {self.streams}")
        ranges = {
            "gaussians": (self.gaussians, _FEWEST_GAUSSIANS, MAX_GAUSSIANS),
            "senones": (self.senones, 0, MAX_SENONES),
            "the sample rate": (self.sample_rate, 8000, 48_000),
            "passes": (self.passes, 1, 100),
        }
        for name, (value, least, most) in ranges.items():
            if value is not None and not least <= value <= most:
                raise InputError(f"{name} must be between {least} and {most}, not {value}")

    def gaussians_for(self, frames: int, phones: int) -> int:
        """The size of a codebook: a power of two, unless it was given."""
        shared = self.codebooks == "shared"
        ideal = max(frames / _FRAMES_PER_GAUSSIAN / (1 if shared else phones), _FEWEST_GAUSSIANS)
        return self.gaussians or min(1 << round(math.log2(ideal)), 256)

    def senones_for(self, frames: int) -> int:
        """The most senones that the trees may make."""
        return min(round(1.5 * math.sqrt(frames)), 6000) if self.senones is None else self.senones

    def features_for(self, typical_rate: float) -> FeatureSettings:
        """The default model's front end, narrowed if the speech is of telephone band."""
        rate = self.sample_rate or (16000 if typical_rate >= 16000 else 8000)
        wide = rate >= 16000
        thirds = (
            tuple(range(first, first + _CEPSTRA)) for first in range(0, 3 * _CEPSTRA, _CEPSTRA)
        )
        return FeatureSettings(
            sample_rate=rate,
            filters=25 if wide else 20,
            lowest_hertz=130.0,
            highest_hertz=6800.0 if wide else 3700.0,
            remove_noise=True,
            transform="dct",
            cepstra=_CEPSTRA,
            lifter=22,
            subvectors=tuple(thirds) if self.streams == 3 else (),
        )
