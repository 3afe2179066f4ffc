"""The settings of the front end, and the feature vectors that it can lay out."""

from dataclasses import dataclass
from typing import NamedTuple

from _lextree.errors import InputError

#: A feature is a sum of cepstra at nearby frames: weight by offset.
Taps = dict[int, int]
_STATIC = {0: 1}
_DELTA = {2: 1, -2: -1}
_LONG_DELTA = {4: 1, -4: -1}
_ACCELERATION = {3: 1, -1: -1, 1: -1, -3: 1}


class Part(NamedTuple):
    """Consecutive features: one kind of difference, of some of the cepstra."""

    taps: Taps
    cepstra: slice = slice(None)


_ENERGY = [Part(taps, slice(1)) for taps in (_STATIC, _DELTA, _ACCELERATION)]
_SHAPE, _SHAPE_DELTA, _SHAPE_LONG_DELTA, _SHAPE_ACCELERATION = (
    Part(taps, slice(1, None)) for taps in (_STATIC, _DELTA, _LONG_DELTA, _ACCELERATION)
)

#: The parts of each stream, by the layout's name in Sphinx.
LAYOUTS: dict[str, list[list[Part]]] = {
    "1s_c": [[Part(_STATIC)]],
    "1s_c_d": [[Part(_STATIC), Part(_DELTA)]],
    "1s_c_d_dd": [[Part(_STATIC), Part(_DELTA), Part(_ACCELERATION)]],
    "1s_c_d_ld_dd": [[Part(_STATIC), Part(_DELTA), Part(_LONG_DELTA), Part(_ACCELERATION)]],
    "1s_3c": [[Part({offset: 1}) for offset in range(-3, 4)]],
    "1s_4c": [[Part({offset: 1}) for offset in range(-4, 5)]],
    "s3_1x39": [[_SHAPE, _SHAPE_DELTA, *_ENERGY, _SHAPE_ACCELERATION]],
    "s2_4x": [[_SHAPE], [_SHAPE_DELTA, _SHAPE_LONG_DELTA], _ENERGY, [_SHAPE_ACCELERATION]],
}


@dataclass(frozen=True, kw_only=True)
class FeatureSettings:
    """What a model's `feat.params` says. The defaults are PocketSphinx 5's."""

    sample_rate: int = 16000
    frame_rate: int = 100
    window_seconds: float = 0.025625
    #: 0 for the smallest power of two that holds a window.
    fft_size: int = 0
    pre_emphasis: float = 0.97
    dither: bool = False
    remove_dc: bool = False
    filters: int = 40
    lowest_hertz: float = 133.33334
    highest_hertz: float = 6855.4976
    round_filters: bool = True
    unit_area: bool = True
    remove_noise: bool = False
    transform: str = "legacy"
    cepstra: int = 13
    lifter: int = 0
    subtract_mean: bool = True
    layout: str = "1s_c_d_dd"
    #: The features of each stream, if a one-stream layout is split.
    subvectors: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        _require(1000 <= self.sample_rate <= 192_000, "the sample rate is not 1 to 192 kHz")
        _require(10 <= self.frame_rate <= 1000, "the frame rate is not 10 to 1000 a second")
        _require(0.001 <= self.window_seconds <= 0.2, "the window is not 1 to 200 ms long")
        _require(self.window_size >= self.shift, "the window is shorter than the frame shift")
        _require(self.window_size <= self.fft_points <= 1 << 16, "the FFT size is out of range")
        _require(0 <= self.pre_emphasis <= 1, "the pre-emphasis is not between 0 and 1")
        _require(2 <= self.cepstra <= self.filters <= 256, "need 2 <= cepstra <= filters <= 256")
        _require(
            0 <= self.lowest_hertz < self.highest_hertz <= self.sample_rate / 2 + 1,
            "the filters do not lie between 0 Hz and half the sample rate",
        )
        _require(0 <= self.lifter <= 1000, "the lifter is not between 0 and 1000")

    @property
    def window_size(self) -> int:
        """Samples in a frame."""
        return int(self.window_seconds * self.sample_rate + 0.5)

    @property
    def shift(self) -> int:
        """Samples from one frame to the next."""
        return int(self.sample_rate / self.frame_rate + 0.5)

    @property
    def fft_points(self) -> int:
        """The FFT's length."""
        return self.fft_size or 1 << (self.window_size - 1).bit_length()


def _require(holds: bool, cause: str) -> None:
    if not holds:
        raise InputError(cause)
