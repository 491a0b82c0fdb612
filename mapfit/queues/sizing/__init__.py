"""Targets, and the search for the size that meets them."""
