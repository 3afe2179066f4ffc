"""The time-synchronous search of one prefix tree, with a heap of linguistic contexts per node."""

from decoder.tree.beams import PRESETS, Beams
from decoder.tree.search import Statistics, TreeSearch

__all__ = ["PRESETS", "Beams", "Statistics", "TreeSearch"]
