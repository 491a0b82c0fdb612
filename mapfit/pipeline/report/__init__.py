"""The self-contained HTML page on a sweep or on one model."""
