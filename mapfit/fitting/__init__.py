"""Fitters: plain functions from data and options to a typed result."""
