"""Fit a MAP to the sums of k consecutive gaps, at every k, which is what a queue responds to."""
