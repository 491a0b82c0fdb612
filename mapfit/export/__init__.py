"""A model's arrivals for other tools, one by one or as a file."""
