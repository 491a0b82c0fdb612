"""Read counts per interval."""
