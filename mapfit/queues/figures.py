"""The names of a queue's figures, and what kind of number each is."""

import re

# In the order of a result. Any other percentile, such as p99.9_wait, can be a target.
FIGURES = (
    "mean_wait", "p95_wait", "p99_wait", "mean_response", "p95_response", "p99_response",
    "wait_probability", "loss", "abandoned", "mean_in_system", "p99_in_system",
)  # fmt: skip
CLASS_FIGURES = FIGURES[:-2]
SHARES = ("wait_probability", "loss", "abandoned")
PERCENTILE = re.compile(r"p(\d\d(?:\.\d{1,2})?)_(wait|response|in_system)")
TAIL = 0.01  # the 99th percentile


def is_time(name: str) -> bool:
    return name.endswith(("_wait", "_response"))
