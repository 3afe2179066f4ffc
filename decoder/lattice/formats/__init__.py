"""Lattice files: HTK SLF in and out, OpenFst text and Graphviz out."""
