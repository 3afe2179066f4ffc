"""Transcribing many files: in parallel, adapted to their speakers, and able to resume."""

from decoder.batch.batch import Batch, Result

__all__ = ["Batch", "Result"]
