"""Formats that are lines of text: tables, logs and JSON."""
