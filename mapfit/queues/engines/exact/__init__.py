"""Exact solvers. Time is in mean service times, and D0 and D1 are rates per service time."""
