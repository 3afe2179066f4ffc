"""Word lattices: their paths, confidences, files and rescoring."""

from decoder.lattice.lattice import Lattice, empty_lattice, join_lattices

__all__ = ["Lattice", "empty_lattice", "join_lattices"]
