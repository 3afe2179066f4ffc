"""Matching frames to the HMM states of a known transcript."""
