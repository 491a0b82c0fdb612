"""A model against a trace: the figures, the verdict and its warnings."""
