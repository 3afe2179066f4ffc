"""Plumbing that all the packages share. None of it is public API."""
