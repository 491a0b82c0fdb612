"""The leaderboard as a CSV file."""

from mapfit.base.spreadsheets import inert
from mapfit.pipeline.storage.results import METRICS, Results
from mapfit.pipeline.storage.variables import FORMAT_VERSION

_FIRST = (
    "queue_error",
    "servers_needed",
    "in_sample",
    "independent_error",
    "parts_error",
    "p99_error",
    "exponential_error",
    "transfer_error",
    "kolmogorov",
)


def leaderboard_csv(results: Results) -> str:
    labels = ["trace", "rank", "fitter", "order", "method", "delta_rate", *results.axes]
    wanted = dict.fromkeys(
        [*labels, *_FIRST, *METRICS, "same_for", "queue_method", "status", "warnings"]
    )
    table = results.leaderboard[[name for name in wanted if name in results.leaderboard]].copy()
    table = table.astype({name: int for name in ("phases", "in_sample") if name in table})
    table = table.astype({name: "Int64" for name in ("servers_needed", "people") if name in table})
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(inert)
    return table.assign(format_version=FORMAT_VERSION).to_csv(index=False, lineterminator="\n")
