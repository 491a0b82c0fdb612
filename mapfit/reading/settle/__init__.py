"""Settle what a plan leaves open, from all the values of a column."""
