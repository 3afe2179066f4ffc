"""How a lattice's scores become probabilities. It depends on the acoustic model."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """The defaults suit HMM scores. `python -m recipes.confidence` fits the coefficients anew."""

    #: A path weighs exp(scale * score / max(language_weight, 1)).
    scale: float = 1.0
    #: Confidences use this share of the scale, since pruning makes rivals look weak.
    flattening: float = 0.5
    #: The weights of the columns of `confidence.evidence`.
    coefficients: tuple[float, ...] = (-1.44, 0.72, 0.24, 0.52)
