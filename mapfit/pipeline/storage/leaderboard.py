"""The leaderboard and the summary as CSV files."""

import pandas as pd

from mapfit.base.spreadsheets import inert
from mapfit.pipeline.storage.ranking import METHOD
from mapfit.pipeline.storage.results import Results
from mapfit.pipeline.storage.variables import FORMAT_VERSION

_FIRST = (
    "queue_error",
    "servers_needed",
    "in_sample",
    "independent_error",
    "parts_error",
    "rate_change",
    "p99_error",
    "exponential_error",
    "transfer_error",
    "kolmogorov",
)


def leaderboard_csv(results: Results) -> str:
    metrics = [*_FIRST, *results.metrics, "same_for", "queue_method", "status", "warnings"]
    table = _columns(results, results.leaderboard, metrics)
    table = table.astype({name: int for name in ("phases", "in_sample") if name in table})
    table = table.astype({name: "Int64" for name in ("servers_needed", "people") if name in table})
    return _as_csv(table)


def summary_csv(results: Results) -> str:
    first = ["queue_error", "queue_error_sd", "n", "tied_with_best"]
    rest = results.summary.columns.drop("standing")
    return _as_csv(_columns(results, results.summary, [*first, *rest]))


def _columns(results: Results, table: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    labels = ["trace", "rank", *METHOD, *results.axes, *results.sampled]
    return table[[name for name in dict.fromkeys([*labels, *figures]) if name in table]].copy()


def _as_csv(table: pd.DataFrame) -> str:
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(inert)
    return str(table.assign(format_version=FORMAT_VERSION).to_csv(index=False, lineterminator="\n"))
