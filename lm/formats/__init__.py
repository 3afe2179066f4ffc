"""The files that hold language models."""
