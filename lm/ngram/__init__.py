"""Backoff n-grams: their trie, counting, estimators and pruning."""
