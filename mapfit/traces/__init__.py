"""Arrivals and counts per interval, with their clock, descriptors and windows. No parsing."""
