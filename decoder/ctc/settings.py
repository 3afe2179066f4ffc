"""The weights of the CTC search, how hard it prunes, and the calibration of its lattices."""

import os
from dataclasses import dataclass, fields, replace

from _lextree.errors import InputError
from decoder.lattice.calibration import Calibration
from decoder.search import Weights
from lm.formats.folders import read_attributes

#: Smoothing gives `<unk>` the probability of one unseen word. Here it stands for all of them, so
#: `unknown_log_prob` is positive.
WEIGHTS = Weights(
    language_weight=0.45, insertion_penalty=0.5, unknown_log_prob=6.0, letter_log_prob=-2.0
)
#: `python -m recipes.ctc_words` fits the coefficients anew. With no language model to rule
#: them out, a right word has many more rivals.
CALIBRATION = Calibration(coefficients=(-0.47, 1.37, 0.34, 0.0))
CALIBRATION_WITHOUT_MODEL = Calibration(coefficients=(1.36, 1.48, 0.13, 0.0))
_LIKELIEST_UNKNOWN = -3.0


def default_weights(lm: object) -> Weights:
    """A language model in a folder with the weights that it was tuned with keeps them."""
    given = read_attributes(lm) if isinstance(lm, str | os.PathLike) else None
    if given is None:
        return WEIGHTS
    return replace(WEIGHTS, language_weight=given.alpha, insertion_penalty=-given.beta)


def fitted_to(weights: Weights, unknown_unigram: float) -> Weights:
    """A model that was trained with `<unk>` has made it likely already, and gets no more on top."""
    most = max(_LIKELIEST_UNKNOWN - unknown_unigram, 0.0)
    return replace(weights, unknown_log_prob=min(weights.unknown_log_prob, most))


@dataclass(frozen=True, kw_only=True)
class CtcBeams:
    """Widths are in nats. `math.inf` opens one."""

    #: Below the best path, look-ahead included.
    beam: float = 16.0
    #: A label is tried if its log probability is above minus this, or it is the frame's best.
    label_beam: float = 10.0
    #: Below the frame's best label, for one that would add or drop a word boundary. It keeps
    #: words from running together. A closed vocabulary does without it.
    boundary_beam: float = 5.0
    #: The most labels that are tried in a frame, beside the blank.
    max_labels: int = 32
    #: The most paths that survive a frame.
    max_active: int = 100
    #: The most linguistic contexts at one node, after one label.
    max_contexts: int = 12
    #: Below the best whole path, for a link to stay in the lattice.
    lattice_beam: float = 12.0

    def __post_init__(self) -> None:
        for field in fields(self):
            least = 1 if field.name.startswith("max_") else 0
            if not getattr(self, field.name) >= least:
                raise InputError(
                    f"{field.name} must be {least} or more, not {getattr(self, field.name)}"
                )


PRESETS = {
    "fast": CtcBeams(beam=10.0, label_beam=6.0, max_active=32, max_contexts=6),
    "default": CtcBeams(),
    "accurate": CtcBeams(
        beam=22.0, label_beam=12.0, max_labels=64, max_active=400, max_contexts=32
    ),
}
#: With a closed vocabulary, the best sentence may lie far from the likeliest letters.
CLOSED_PRESETS = {
    "fast": CtcBeams(beam=25.0, label_beam=25.0, max_active=100),
    "default": CtcBeams(beam=40.0, label_beam=40.0, max_active=400, max_contexts=32),
    "accurate": CtcBeams(
        beam=70.0, label_beam=70.0, max_labels=128, max_active=2000, max_contexts=64
    ),
}
