"""Language-model look-ahead over a prefix tree."""
