"""Tell counts per interval from arrivals, and find their columns."""
