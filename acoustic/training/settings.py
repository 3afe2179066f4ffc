"""What kind of model to train."""

import math
from dataclasses import dataclass

from _lextree.errors import InputError
from acoustic.features.settings import FeatureSettings

CODEBOOKS = ("phone", "shared")
#: Beyond these, PocketSphinx cannot load the model.
MAX_GAUSSIANS, MAX_SENONES = 1024, 30_000
#: PocketSphinx sums the best four of a codebook, and needs that many.
_FEWEST_GAUSSIANS = 4


@dataclass(frozen=True, kw_only=True)
class TrainingSettings:
    """A size that is None is chosen from the amount of speech."""

    #: "phone" for a codebook per phone and stream, or "shared" for one per stream.
    codebooks: str = "phone"
    #: In each codebook.
    gaussians: int | None = None
    #: At most this many. With less than two for each state of each phone, there are no triphones.
    senones: int | None = None
    #: The 39 features make 1 stream or 3. None is 3 for shared codebooks, which need the
    #: combinations, and otherwise 1, which is more accurate.
    streams: int | None = None
    #: Learn the features from nine frames of cepstra, instead of taking differences.
    projection: bool = True
    #: None is 16 kHz, or 8 kHz if most of the recordings have less than that.
    sample_rate: int | None = None
    #: Of Baum-Welch over the triphones. The flat start has twice as many, and the phones half.
    passes: int = 5

    def __post_init__(self) -> None:
        if self.codebooks not in CODEBOOKS:
            raise InputError(f"codebooks must be {' or '.join(CODEBOOKS)}, not {self.codebooks!r}")
        if self.streams not in (None, 1, 3):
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

    @property
    def stream_count(self) -> int:
        """`streams`, or its default."""
        return self.streams or (3 if self.codebooks == "shared" else 1)

    def gaussians_for(self, frames: int, phones: int) -> int:
        """The size of a codebook: unless it was given, up to 256 in whole SIMD vectors."""
        ideal = 0.75 * math.sqrt(frames / (1 if self.codebooks == "shared" else phones))
        return self.gaussians or 16 * min(max(round(ideal / 16), 1), 16)

    def senones_for(self, frames: int, phone_states: int) -> int:
        """The most senones: the phones' own, and one for every ten seconds of speech."""
        return min(phone_states + frames // 1000, 5000) if self.senones is None else self.senones

    def features_for(self, typical_rate: float) -> FeatureSettings:
        """The default model's front end, narrowed if the speech is of telephone band."""
        rate = self.sample_rate or (16000 if typical_rate >= 16000 else 8000)
        wide = rate >= 16000
        return FeatureSettings(
            sample_rate=rate,
            filters=25 if wide else 20,
            lowest_hertz=130.0,
            highest_hertz=6800.0 if wide else 3700.0,
            remove_noise=True,
            transform="dct",
            lifter=22,
        )
