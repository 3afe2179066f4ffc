"""Experiments and benchmarks. Run one with `python -m recipes.NAME`."""
