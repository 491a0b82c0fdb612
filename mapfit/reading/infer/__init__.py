"""A sample of a table and the options become a plan."""
