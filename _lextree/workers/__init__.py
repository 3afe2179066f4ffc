"""Running one function on many items: here, in worker processes, or on a Dask cluster."""

from _lextree.workers.pool import Workers, run_jobs

__all__ = ["Workers", "run_jobs"]
