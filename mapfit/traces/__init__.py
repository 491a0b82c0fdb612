"""Arrival traces: reading them, and their empirical descriptors."""
