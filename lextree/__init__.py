"""lextree: a speech decoder with a pluggable language model."""
