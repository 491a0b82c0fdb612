"""A queue's figures and a sizing, as the terminal shows them."""

import math
from collections.abc import Mapping
from typing import Any

from mapfit.cli.console import say, say_table
from mapfit.queues.description import Queue
from mapfit.queues.figures import FIGURES
from mapfit.queues.result import QueueResult
from mapfit.queues.sizing.answer import Sizing


def say_queue(queue: Queue, result: QueueResult) -> None:
    """One column for each load."""
    columns = result.summary()
    slots = columns.pop("slots", ())
    loads = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    further = [name for name in ("service_level", "people") if name in columns]
    names = ["utilization", "service_time", *queue.shown(FIGURES), *further]
    setting = f"The schedule's servers, {queue.apart_from_servers}" if slots else queue
    say(f"{setting}. Times are in seconds.{_legend(loads)}\n")
    say_table([[name, *(_cell(load, name) for load in loads)] for name in (*names, "method")])
    for label, facts in result.classes[0].items():
        say(f"\nClass {label}, {100 * facts['share']:.3g}% of the arrivals:")
        rows = [load["classes"].get(label, {}) for load in loads]
        say_table(
            [
                [name, *(_cell(row, name) for row in rows)]
                for name in (*names, "method")
                if name in facts
            ]
        )
    if slots:
        names = ["servers", "arrivals", "utilization", "mean_wait", "p95_wait", "wait_probability"]
        names += [*queue.shedding, *further]
        say("")
        say_table(
            [["start", *names], *([s["start"], *(_cell(s, n) for n in names)] for s in slots)]
        )


def say_sizing(sizing: Sizing) -> None:
    say("\n".join([sizing.headline, *sizing.notes]))
    say(f"\n{sizing.setting} Times are in seconds.{_legend(sizing.curve)}")
    rows = [[_cell(row, name) for name in sizing.columns] for row in sizing.curve]
    say_table([sizing.columns, *rows])
    if classes := sizing.figures["classes"]:
        known = next(iter(classes.values()))
        names = [name for name in sizing.columns if name in known and name != "method"]
        rows = [
            [label, *(_cell(row, name) for name in ("share", *names))]
            for label, row in classes.items()
        ]
        say(f"\nBy class, at {sizing.vary} {sizing.answer:g}:")
        say_table([["class", "share", *names], *rows])
    say(f"\n{sizing.comparison}")


def _legend(rows: Any) -> str:
    return " ± is half the 95% interval." * any(row["intervals"] for row in rows)


def _cell(row: Mapping[str, Any], name: str) -> str:
    value = row.get(name, "-")
    if value is None or value == math.inf:
        return "infinite"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    low, high = (row.get("intervals") or {}).get(name, (0, 0))
    margin = f" ±{float(f'{(high - low) / 2:.2g}'):g}" if high > low else ""
    return (f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}") + margin
