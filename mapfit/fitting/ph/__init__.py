"""Step one: from data to a phase-type distribution."""
