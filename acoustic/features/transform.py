"""An affine map of features, which fits a speaker to a model."""

from dataclasses import dataclass

import numpy as np

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.errors import InputError, StrPath

_KIND, _VERSION = "feature transform", 1


@dataclass(frozen=True, eq=False)
class FeatureTransform:
    """Maps each frame x to `matrix @ x + offset`."""

    matrix: np.ndarray
    offset: np.ndarray

    def __post_init__(self) -> None:
        if self.offset.ndim != 1 or self.matrix.shape != 2 * self.offset.shape:
            raise InputError("a transform needs a square matrix, and an offset of the same size")
        if not all(
            part.dtype.kind in "fi" and np.isfinite(part).all()
            for part in (self.matrix, self.offset)
        ):
            raise InputError("a transform must hold finite numbers")

    @classmethod
    def identity(cls, width: int) -> "FeatureTransform":
        """The transform that changes nothing."""
        return cls(np.eye(width), np.zeros(width))

    @classmethod
    def load(cls, path: StrPath) -> "FeatureTransform":
        """Read what `save` wrote."""
        arrays = read_bundle(path, _KIND, _VERSION)[1].arrays
        try:
            return cls(np.array(arrays["matrix"]), np.array(arrays["offset"]))
        except (KeyError, InputError):
            raise InputError("the file holds no valid transform", path) from None

    def save(self, path: StrPath) -> None:
        """Write the transform, atomically."""
        arrays = {"matrix": self.matrix, "offset": self.offset}
        write_bundle(path, _KIND, _VERSION, Bundle({}, arrays))

    def apply(self, features: np.ndarray) -> np.ndarray:
        """The transformed float32 features [frame, feature]."""
        if features.shape[-1] != len(self.offset):
            raise InputError(
                f"the transform is for {len(self.offset)} features, and this model has "
                f"{features.shape[-1]}: it was made with another model"
            )
        return (features @ self.matrix.T + self.offset).astype(np.float32)
