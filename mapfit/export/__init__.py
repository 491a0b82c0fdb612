"""Samples and models, written for other tools."""
