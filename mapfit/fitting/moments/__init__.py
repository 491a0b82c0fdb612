"""A MAP from moments and correlations alone."""
