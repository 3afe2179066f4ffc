"""A model in the making, kept on disk after every step so that training can resume."""

import contextlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.errors import InputError
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.storage import pack_parameters, unpack_parameters
from acoustic.training.statistics import Pass

SUFFIX = ".checkpoint"
_KIND, _VERSION = "training checkpoint", 1


class Checkpoint(NamedTuple):
    """All that the next step needs."""

    hmms: HmmSet
    mixtures: Mixtures
    #: The mixtures that the stage began with, which its estimates lean on.
    prior: Mixtures
    #: Of the features, once it is known.
    projection: np.ndarray | None = None
    passes: tuple[Pass, ...] = ()
    steps_done: int = 0

    def save(self, path: Path) -> None:
        """Write it, atomically."""
        meta, arrays = pack_parameters(self.hmms, self.mixtures)
        prior = {f"prior {name}": array for name, array in self.prior._asdict().items()}
        if self.projection is not None:
            arrays = {**arrays, "projection": self.projection}
        meta = {**meta, "passes": self.passes, "steps_done": self.steps_done}
        write_bundle(path, _KIND, _VERSION, Bundle(meta, {**arrays, **prior}))

    @classmethod
    def load(cls, path: Path) -> "Checkpoint | None":
        """None if the file is absent or damaged."""
        with contextlib.suppress(OSError, InputError):
            bundle = read_bundle(path, _KIND, _VERSION)[1]
            prior = Mixtures(*(bundle.arrays[f"prior {name}"] for name in Mixtures._fields))
            passes = tuple(
                Pass(stage, log_likelihood, frames, tuple(skipped))
                for stage, log_likelihood, frames, skipped in bundle.meta["passes"]
            )
            projection, steps_done = bundle.arrays.get("projection"), bundle.meta["steps_done"]
            return cls(*unpack_parameters(bundle), prior, projection, passes, steps_done)
        return None
