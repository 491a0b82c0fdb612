"""Formats that are not text: typed arrays, workbooks and packet captures."""
