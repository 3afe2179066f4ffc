"""The A* stack decoder: a best-first search over word sequences, with a fast match."""

from decoder.stack.search import StackSearch
from decoder.stack.settings import StackSettings

__all__ = ["StackSearch", "StackSettings"]
