"""The search space: the prefix tree of a vocabulary's pronunciations, with its HMMs."""

from dataclasses import dataclass
from typing import NamedTuple

from acoustic.hmms import HmmSet
from lexicon.tree import PrefixTree


class Filler(NamedTuple):
    """A silence or noise word. It is silence if its phone is."""

    word: str
    phone: int


@dataclass(frozen=True, eq=False)
class Network:
    """All that a search needs to turn senone scores into word ids."""

    tree: PrefixTree
    hmms: HmmSet
    fillers: tuple[Filler, ...]
    frame_rate: float = 100.0
