"""Word lattices: their paths, confidences, files and rescoring."""

from decoder.lattice.batch import rescore_files
from decoder.lattice.files import find_lattices
from decoder.lattice.formats.reading import read_lattice
from decoder.lattice.formats.writing import write_lattice
from decoder.lattice.lattice import Lattice, empty_lattice, join_lattices
from decoder.lattice.neural import NeuralSettings
from decoder.lattice.oracle import oracle_errors
from decoder.lattice.rescoring import rescore_lattice
from decoder.lattice.tuning import Setting, Tuning, tune_weights

__all__ = [
    "Lattice",
    "NeuralSettings",
    "Setting",
    "Tuning",
    "empty_lattice",
    "find_lattices",
    "join_lattices",
    "oracle_errors",
    "read_lattice",
    "rescore_files",
    "rescore_lattice",
    "tune_weights",
    "write_lattice",
]
