"""How the stack search orders and prunes its theories."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from _lextree.errors import InputError
from decoder.search import Weights

_ORDERINGS = ("envelope", "paul")
_LIMITS = {"max_nodes": (1, 1_000_000), "max_theories": (1, 50_000), "size": (8, 50_000)}
_MOST_SENTENCES = 1000


@dataclass(frozen=True, kw_only=True)
class StackSettings:
    """Beams are in nats, and `math.inf` opens one."""

    #: "envelope" extends the theory that ends first, of those near the least upper bound.
    #: "paul" extends the one with the best stack score, as his paper does.
    ordering: str = "envelope"
    #: The tie-breaking factor, in nats a frame, which favours shorter theories.
    epsilon: float = 0.001
    #: Below the best path at the same time, for any path.
    beam: float = 130.0
    #: Below the best theory that ends at the same time, for a theory.
    word_beam: float = 50.0
    #: The most tree nodes of one depth that a fast match tries.
    max_nodes: int = 1000
    #: The most theories that share a fast match, and are extended together.
    max_theories: int = 16
    #: The most theories on the stack.
    size: int = 2000
    #: Let silence also match a model of the recording's own background, learnt as it plays.
    background: bool = False

    def __post_init__(self) -> None:
        if self.ordering not in _ORDERINGS:
            raise InputError(f"ordering must be {' or '.join(_ORDERINGS)}, not {self.ordering!r}")
        if not 0 <= self.epsilon < math.inf:
            raise InputError(f"epsilon must be finite and 0 or more, not {self.epsilon}")
        for name in ("beam", "word_beam"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
        for name, (low, high) in _LIMITS.items():
            count = getattr(self, name)
            if not (isinstance(count, int) and low <= count <= high):
                raise InputError(f"{name} must be an integer from {low} to {high}, not {count}")


class Rules(NamedTuple):
    """The settings and weights of one utterance, as the kernels take them."""

    earliest_first: bool
    epsilon: float
    beam: float
    end_beam: float  # the same for a theory, which has yet to pay for its next word
    word_beam: float
    max_nodes: int
    max_theories: int
    sentences: int  # how many word sequences survive a merge
    language_weight: float
    insertion_penalty: float


def make_rules(settings: StackSettings, weights: Weights, sentences: int) -> Rules:
    """The rules of a search for the best `sentences` word sequences."""
    if sentences > _MOST_SENTENCES:
        raise InputError(f"nbest must be at most {_MOST_SENTENCES} with the stack search")
    return Rules(
        earliest_first=settings.ordering == "envelope",
        epsilon=float(settings.epsilon),
        beam=float(settings.beam),
        end_beam=settings.beam * 5 / 6,
        word_beam=float(settings.word_beam),
        max_nodes=settings.max_nodes,
        # A group must leave room on the stack for its own extensions.
        max_theories=min(settings.max_theories * sentences, settings.size // 2),
        sentences=sentences,
        language_weight=float(weights.language_weight),
        insertion_penalty=float(weights.insertion_penalty),
    )
