"""Maximum likelihood over the whole sequence of gaps, by expectation–maximisation."""
