"""Models made of other models: mixtures, and added words."""
