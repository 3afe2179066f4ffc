"""Plumbing that all four packages share. None of it is public API."""
