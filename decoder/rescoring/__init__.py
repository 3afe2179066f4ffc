"""The second pass of a recogniser: rescoring each lattice as soon as the search gives it."""

from decoder.rescoring.rescorer import Rescorer, SecondPass

__all__ = ["Rescorer", "SecondPass"]
