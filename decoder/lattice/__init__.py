"""Word lattices: their paths, confidences, files and rescoring."""

from decoder.lattice.formats.reading import read_lattice
from decoder.lattice.formats.writing import write_lattice
from decoder.lattice.lattice import Lattice, empty_lattice, join_lattices

__all__ = ["Lattice", "empty_lattice", "join_lattices", "read_lattice", "write_lattice"]
