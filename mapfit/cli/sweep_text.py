"""A sweep's results and two sweeps' differences, as the terminal shows them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mapfit.cli.console import complain, say, say_table
from mapfit.pipeline.storage.differences import Difference
from mapfit.pipeline.storage.hints import for_a_config
from mapfit.pipeline.storage.results import FEW_CONTESTS, Results
from mapfit.pipeline.storage.standings import standings
from mapfit.reading.summary import reading_summary
from mapfit.report.study import gathered

_TOP_ROWS, _MOST_LINES = 5, 20
_FIGURES = ("queue_error", "in_sample", "parts_error", "transfer_error", "p99_error", "kolmogorov")
_MEANS = ("queue_error", "queue_error_sd", "n", "tied_with_best", "parts_error", "in_sample")


def say_results(results: Results) -> None:
    is_large = len(results.winners) > FEW_CONTESTS
    for name, source, count in () if is_large else results.readings():
        complain(f"{name}: {for_a_config(reading_summary(source, count))}")
    for line in gathered(results.remarks()):
        complain(f"warning: {line}")
    if results.leaderboard.empty:
        complain("warning: no model could be fitted")
    elif is_large:
        for standing in standings(results):
            data = "on data that the fits did not see" if standing.is_unseen else "in-sample"
            say(
                ", ".join(filter(None, [f"{len(standing.errors)} traces", standing.question, data]))
            )
            table = standing.table.drop(columns="seconds").rename(columns={"error": "queue_error"})
            _say_frame(table.round(3).reset_index())
    elif results.repeats:
        repeats = " and ".join(f"{name}s" for name in results.repeats)
        say(f"Methods by their mean over {repeats} (a queue error of 1 is perfect)")
        _say_top(results.summary, ["order", *results.settings], _MEANS, results)
    else:
        say(f"Leaderboard ({len(results.leaderboard)} models; a queue error of 1 is perfect)")
        _say_top(results.leaderboard, ["phases", *results.settings], _FIGURES, results)


def _say_top(
    table: pd.DataFrame, labels: list[str], figures: tuple[str, ...], results: Results
) -> None:
    top = table[table["rank"] <= _TOP_ROWS]
    shown = top.round({name: 3 for name in figures if name != "tied_with_best"})
    shown["order"] = top.order.mask(top.order == 0, "auto")
    for name in {"in_sample", "tied_with_best"} & set(top):
        shown[name] = top[name].astype(float).map({0: "no", 1: "yes"})
    for name in ("delta_rate", *results.settings):  # a setting without effect is not shown
        shown[name] = top[name].mask([name in idle.split() for idle in top.same_for])
    names = [
        "trace",
        "rank",
        "fitter",
        labels[0],
        "method",
        "delta_rate",
        *results.contests[1:],
        *labels[1:],
    ]
    _say_frame(shown[[*names, *(name for name in figures if name in top)]])


def _say_frame(table: pd.DataFrame) -> None:
    say_table([list(table), *table.itertuples(index=False)])


def say_difference(found: Difference) -> None:
    say(f"From sweep {found.keys[0]} to sweep {found.keys[1]}")
    for title, changes in (
        ("Config", found.config),
        ("Traces", found.traces),
        ("Code", found.code),
    ):
        _say_changes(title, changes)
    figures = found.figures
    say(
        f"\nFigures: {len(figures):,} changed. "
        f"Methods: {len(found.added):,} added, {len(found.removed):,} removed."
    )
    errors = figures[figures.figure == "queue_error"]
    shown = errors if len(errors) else figures
    largest = (
        (shown.after / shown.before - 1)
        .astype(float)
        .abs()
        .sort_values(ascending=False, kind="stable")
    )
    for title, table in (
        ("Changed", shown.loc[largest.index]),
        ("Added", found.added),
        ("Removed", found.removed),
    ):
        if len(table):
            say(f"\n{title}:")
            _say_frame(table.head(_MOST_LINES))
            _say_rest(len(table))


def _say_changes(title: str, changes: Mapping[str, tuple[Any, Any]]) -> None:
    say(f"\n{title}:" + " the same." * (not changes))
    if changes:
        say_table([(name, old, "→", new) for name, (old, new) in changes.items()][:_MOST_LINES])
        _say_rest(len(changes))


def _say_rest(count: int) -> None:
    if count > _MOST_LINES:
        say(f"… and {count - _MOST_LINES:,} more, which --json has.")
