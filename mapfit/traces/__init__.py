"""Arrivals and counts per interval, with their descriptors. Nothing here parses a file."""
