"""The comments that mark an SLF lattice as ours, and hold what SLF has no field for.

Version 1 has the fillers and their weights. Version 2 adds the calibration, and is written only
where that is not the default, so that every release reads the lattices of the default model.
"""

import json
import math
from dataclasses import asdict
from typing import Any, NamedTuple

from _lextree.errors import InputError
from decoder.lattice.calibration import Calibration
from decoder.lattice.word_graph import WordGraph

VERSION = 2
#: The first comment, followed by JSON.
SIGNATURE = "# lextree "
#: The last line, without which a file that bears the signature is cut off.
TRAILER = "# end of lattice"
_FILLER_WEIGHTS = ("silence_log_prob", "noise_log_prob")


class Extras(NamedTuple):
    """What follows the signature."""

    fillers: frozenset[str]
    filler_weights: dict[str, float]
    calibration: Calibration


def write_signature(lattice: WordGraph) -> str:
    """The comment for `lattice`."""
    extras = {
        "version": 1,
        "fillers": sorted(lattice.fillers),
        **{name: float(getattr(lattice.weights, name)) for name in _FILLER_WEIGHTS},
    }
    if lattice.calibration != Calibration():
        extras |= {"version": VERSION, "calibration": asdict(lattice.calibration)}
    return SIGNATURE + json.dumps(extras, default=float)


def read_signature(line: str) -> Extras:
    """The inverse of `write_signature`."""
    try:
        found = json.loads(line.removeprefix(SIGNATURE))
        if found["version"] <= VERSION:
            return Extras(
                frozenset(map(str, found["fillers"])),
                {name: float(found[name]) for name in _FILLER_WEIGHTS},
                _calibration(found["calibration"]) if found["version"] >= 2 else Calibration(),
            )
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError("the lextree comment is damaged") from None
    raise InputError(f"this lextree reads lattices up to version {VERSION}: upgrade lextree")


def _calibration(written: dict[str, Any]) -> Calibration:
    defaults = asdict(Calibration())
    return Calibration(**{name: _like(defaults[name], value) for name, value in written.items()})


def _like(default: Any, value: Any) -> Any:
    """`value` as a finite number, or as many of them as `default` has."""
    if isinstance(default, tuple):
        return tuple(_like(*pair) for pair in zip(default, value, strict=True))
    if not math.isfinite(value):
        raise ValueError(value)
    return type(default)(value)
