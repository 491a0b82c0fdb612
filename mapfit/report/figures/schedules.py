"""A schedule's arrivals, servers and backtest, and the profile of a model with a clock."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, DayLocator
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mapfit.base.arrays import Floats
from mapfit.base.wall_clock import DAY, WEEKDAYS, Clock
from mapfit.models.clocked import ClockedMAP
from mapfit.models.outlook import Outlook
from mapfit.queues.figures import is_share, is_time, percentile_of
from mapfit.queues.sizing.planning import arrival_range
from mapfit.queues.slots.result import ScheduleResult
from mapfit.queues.slots.slots import Slots
from mapfit.report.figures.style import COLOURS, dress, new_figure
from mapfit.scoring.backtest import PLANS, Backtest
from mapfit.scoring.schedule import Schedule

_WIDTH, _PANEL = 10, 2.5
_LABELLED_DAYS = 14


def schedule_figure(plan: Schedule) -> Figure:
    layout = [["arrivals"] * 2, ["servers"] * 2, ["map"] * 2]
    if plan.backtest:
        layout.append(["figure", "hours"])
    figure = new_figure(_WIDTH, _PANEL * len(layout), layout="constrained")
    panels, edges = figure.subplot_mosaic(layout), _faces(plan.slots)  # type: ignore[arg-type]
    _arrivals_panel(panels["arrivals"], edges, plan.arrivals, plan.arrivals_low, plan.arrivals_high)
    _steps_panel(panels["servers"], "Servers", edges, plan.servers)

    days, times, grid = plan.by_day()
    hours = [time.hour + time.minute / 60 + time.second / 3600 for time in times]
    _map_panel(panels["map"], "Servers by day and hour", [f"{d:%a %d}" for d in days], hours, grid)
    if plan.backtest:
        _backtest_panels(panels["figure"], panels["hours"], plan.backtest, plan)
    return figure


def clocked_figure(model: ClockedMAP) -> Figure:
    clock = Clock(model.start, model.timezone)
    slots = Slots.every(max(DAY / 24, model.interval or 0), clock, clock.after_days(7))
    outlook = Outlook.of(model, clock, 0, slots.edges[-1])
    low, high = arrival_range(outlook, slots, np.random.default_rng(0))
    figure = new_figure(_WIDTH, 2 * _PANEL, layout="constrained")
    above, below = figure.subplots(2)
    _arrivals_panel(above, _faces(slots), outlook.between(slots.edges), low, high)
    days = [day[:3] for day in WEEKDAYS] if model.cycle == "week" else ["any day"]
    _map_panel(below, "Arrivals by day and hour", days, range(24), model.hourly)
    return figure


def slots_figure(result: ScheduleResult) -> Figure:
    starts = [datetime.fromisoformat(slot["start"]).replace(tzinfo=None) for slot in result.slots]
    last = starts[-1] + (starts[-1] - starts[-2] if starts[1:] else np.timedelta64(1, "h").item())
    titles = {
        "arrivals": "Arrivals in each slot",
        "servers": "Servers",
        "wait_probability": "Share who find no free server",
        "mean_wait": "Mean wait in seconds",
    }
    figure = new_figure(_WIDTH, 2 * len(titles), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(len(titles)), titles.items(), strict=True):
        _steps_panel(axes, title, [*starts, last], [slot[name] for slot in result.slots])
    return figure


def _faces(slots: Slots) -> list[datetime]:
    return [moment.replace(tzinfo=None) for moment in (*slots.starts, slots.end)]


def _steps_panel(axes: Axes, title: str, edges: Any, values: object) -> None:
    dress(axes, title, "", "")
    heights = np.asarray(values)
    axes.step(
        edges, np.append(heights, heights[-1]), where="post", color=COLOURS[0], label="expected"
    )
    axes.set(xlim=(edges[0], edges[-1]))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=heights.dtype.kind == "i"))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    if 2 < (edges[-1] - edges[0]).days <= _LABELLED_DAYS:
        axes.xaxis.set(major_locator=DayLocator(), major_formatter=DateFormatter("%a %d %b"))  # type: ignore[no-untyped-call]
    else:
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _arrivals_panel(axes: Axes, edges: Any, expected: Floats, low: Floats, high: Floats) -> None:
    _steps_panel(axes, "Arrivals in each slot", edges, expected)
    ends = np.append(low, low[-1]), np.append(high, high[-1])
    axes.fill_between(
        edges, *ends, step="post", color=COLOURS[0], alpha=0.2, lw=0, label="10% to 90%"
    )
    axes.set_ylim(0, 1.05 * max(high.max(), expected.max()))
    axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97))


def _map_panel(
    axes: Axes, title: str, days: Sequence[str], hours: Sequence[float], grid: Floats
) -> None:
    dress(axes, title, "hour of the day", "")
    axes.grid(False)
    mesh = axes.pcolormesh([*hours, 24], np.arange(len(days) + 1), grid, cmap="Blues", vmin=0)
    named = range(0, len(days), -(-len(days) // 7))
    axes.set_yticks(np.add(named, 0.5), [days[i] for i in named])
    axes.set(xticks=range(0, 25, 3), ylim=(len(days), 0))
    axes.figure.colorbar(mesh, ax=axes, pad=0.01, format="{x:,.10g}")


def _backtest_panels(figures: Axes, hours: Axes, backtest: Backtest, plan: Schedule) -> None:
    target, weeks, names = plan.targets[0], np.arange(len(backtest.weeks)), backtest.names
    is_late_known = backtest.weeks[0].plans["mapfit"].late is not None
    percentile = percentile_of(target.figure) if is_late_known else None
    unit = "seconds" if is_time(target.figure) else "share" * is_share(target.figure)
    dress(figures, f"Backtest of {target}", "week from", "share late" if percentile else unit)
    dress(hours, "Its server-hours", "week from", "")
    for i, name in enumerate(names):
        tried = [week.plans[name] for week in backtest.weeks]
        at, look = weeks + (i - (len(names) - 1) / 2) / 4, {"width": 0.23, "color": COLOURS[i]}
        figures.bar(at, [t.late if percentile else t.figures[target.figure] for t in tried], **look)  # type: ignore[arg-type]
        hours.bar(at, [t.server_hours for t in tried], label=PLANS[name], **look)  # type: ignore[arg-type]
    limit = percentile[1] if percentile else target.limit
    line = figures.axhline(limit, color=COLOURS[6], linestyle="--", label="target")
    for axes in (figures, hours):
        axes.set_xticks(weeks, [f"{week.start:%d %b}" for week in backtest.weeks])
        axes.grid(False)
    hours.yaxis.set_major_formatter("{x:,.10g}")
    handles = [*hours.containers, line]
    hours.figure.legend(handles=handles, frameon=False, ncols=4, loc="outside lower center")
