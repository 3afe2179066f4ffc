"""From samples to the feature vectors that a model scores."""
