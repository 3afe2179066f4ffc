"""The comments that mark an SLF lattice as ours, and hold what SLF has no field for.

Version 1 has the fillers and their weights. Version 2 adds the calibration and the weights of
spelled words. It is written only where those are not the defaults, so that every release reads the
lattices of the default model.
"""

import json
import math
from dataclasses import asdict
from typing import Any, NamedTuple

from _lextree.errors import InputError
from decoder.lattice.calibration import Calibration
from decoder.lattice.word_graph import WordGraph
from decoder.search import Weights

VERSION = 2
#: The first comment, followed by JSON.
SIGNATURE = "# lextree "
#: The last line, without which a file that bears the signature is cut off.
TRAILER = "# end of lattice"
_FILLER_WEIGHTS = ("silence_log_prob", "noise_log_prob")
_IN_VERSION_1 = ("language_weight", "insertion_penalty", *_FILLER_WEIGHTS)


class Extras(NamedTuple):
    """What follows the signature."""

    fillers: frozenset[str]
    weights: dict[str, float]  # those that SLF has no field for
    calibration: Calibration


def write_signature(lattice: WordGraph) -> str:
    """The comment for `lattice`."""
    extras = {
        "version": 1,
        "fillers": sorted(lattice.fillers),
        **{name: float(getattr(lattice.weights, name)) for name in _FILLER_WEIGHTS},
    }
    weights = dict(asdict(lattice.weights).items() - asdict(Weights()).items())
    others = {name: weights[name] for name in sorted(weights) if name not in _IN_VERSION_1}
    if others or lattice.calibration != Calibration():
        extras |= {
            "version": VERSION,
            "weights": others,
            "calibration": asdict(lattice.calibration),
        }
    return SIGNATURE + json.dumps(extras, default=float)


def read_signature(line: str) -> Extras:
    """The inverse of `write_signature`."""
    try:
        found = json.loads(line.removeprefix(SIGNATURE))
        if found["version"] <= VERSION:
            weights = {name: found[name] for name in _FILLER_WEIGHTS} | found.get("weights", {})
            return Extras(
                frozenset(map(str, found["fillers"])),
                _like(Weights(), weights),
                Calibration(**_like(Calibration(), found.get("calibration", {}))),
            )
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError("the lextree comment is damaged") from None
    raise InputError(f"this lextree reads lattices up to version {VERSION}: upgrade lextree")


def _like(model: Weights | Calibration, written: dict[str, Any]) -> dict[str, Any]:
    """Fields of a dataclass: finite numbers, or tuples of them where `model` has one."""
    kinds = asdict(model)
    return {
        name: tuple(map(_finite, value)) if isinstance(kinds[name], tuple) else _finite(value)
        for name, value in written.items()
    }


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return value
