"""One parser for each type of cell: a number, a date-time, a duration or a label."""
