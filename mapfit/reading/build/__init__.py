"""A table and its plan become a trace."""
