"""A schedule as a table, as JSON, or as a KEDA ScaledObject for Kubernetes."""

import csv
import io
import json
import os
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from mapfit.base.atomic import check_writable, write_text
from mapfit.base.errors import InputError, check_choice, warn
from mapfit.base.suffixes import check_suffix
from mapfit.base.wall_clock import WEEK
from mapfit.scoring.schedule import FORMAT_VERSION, Schedule

SUFFIXES = {"csv": (".csv",), "json": (".json",), "keda": (".yaml", ".yml")}
WORKLOAD = "workers"
_KUBERNETES_NAME = re.compile(r"[a-z0-9]([a-z0-9.-]{0,52}[a-z0-9])?")


def write_schedule(
    schedule: Schedule,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    workload: str = WORKLOAD,
) -> None:
    """Write a schedule to a file.

    Args:
        format: "csv", "json" or "keda". By default the suffix tells, and .yaml is for KEDA.
        workload: the name of the Deployment that KEDA scales.
    """
    write_text(check_writable(path), schedule_text(schedule, format_for(path, format), workload))


def format_for(path: str | os.PathLike[str] | None, given: str | None) -> str:
    known = {suffix: name for name, suffixes in SUFFIXES.items() for suffix in suffixes}
    named = known.get(check_suffix(Path(path or "-"), "a schedule", known))
    if given and check_choice("format", given, SUFFIXES) != (named or given):
        raise InputError(f"{path} is named like a file in the format {named}, not {given}")
    return given or named or "csv"


def check_workload(name: str) -> str:
    if not _KUBERNETES_NAME.fullmatch(name):
        raise InputError(
            f"a workload's name has up to 54 lower-case letters, digits, - and ., unlike {name!r}"
        )
    return name


def schedule_text(schedule: Schedule, format: str, workload: str = WORKLOAD) -> str:
    if format == "json":
        return json.dumps(schedule.summary(), indent=2, allow_nan=False) + "\n"
    if format == "keda":
        import yaml

        return str(
            yaml.safe_dump(_scaled_object(schedule, check_workload(workload)), sort_keys=False)
        )
    rows = [row | {"format_version": FORMAT_VERSION} for row in schedule.rows()]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {n: f"{x:.10g}" if isinstance(x, float) else x for n, x in r.items()} for r in rows
    )
    return text.getvalue()


def _scaled_object(schedule: Schedule, workload: str) -> dict[str, Any]:
    """A cron trigger for each stretch with the same servers. The largest that is active holds."""
    zone, edges = _cron_clock(schedule)
    is_weekly = (
        edges[-1].replace(tzinfo=None) - edges[0].replace(tzinfo=None)
    ).total_seconds() <= WEEK
    servers = schedule.servers
    begins = np.flatnonzero(np.diff(servers, prepend=-1))
    if len(begins) == 1 and len(servers) > 1:  # a trigger may not end when it starts
        begins = np.array([0, 1])

    def cron(moment: datetime) -> str:
        days = f"* * {moment.isoweekday() % 7}" if is_weekly else f"{moment.day} {moment.month} *"
        return f"{moment.minute} {moment.hour} {days}"

    stretches = [
        {
            "timezone": zone,
            "start": cron(edges[begin]),
            "end": cron(edges[end]),
            "desiredReplicas": str(servers[begin]),
        }
        for begin, end in zip(begins, [*begins[1:], len(servers)], strict=True)
        if servers[begin]
    ]
    if any(stretch["start"] == stretch["end"] for stretch in stretches):
        raise InputError("one slot of a whole week is no cron schedule; choose a shorter --slot")
    notes = {"mapfit/format-version": str(FORMAT_VERSION), "mapfit/planned": schedule.slots.span}
    return {
        "apiVersion": "keda.sh/v1alpha1",
        "kind": "ScaledObject",
        "metadata": {"name": workload, "annotations": notes},
        "spec": {
            "scaleTargetRef": {"name": workload},
            "minReplicaCount": int(servers.min()),
            "maxReplicaCount": int(servers.max()),
            "triggers": [{"type": "cron", "metadata": stretch} for stretch in stretches],
        },
    }


def _cron_clock(schedule: Schedule) -> tuple[str, list[datetime]]:
    """A zone that KEDA knows and in which no time repeats, and the slots' edges in it."""
    edges, zone = [*schedule.starts, schedule.slots.end], schedule.slots.clock.zone
    if any(edge.second or edge.microsecond for edge in edges):
        raise InputError("cron knows only whole minutes, so KEDA needs slots of whole minutes")
    if edges[0].tzinfo is None:
        warn("the log's time zone is unknown, so KEDA's times are in UTC; give --timezone if not")
        return "UTC", edges
    if zone and zone[0] not in "+-" and len({edge.utcoffset() for edge in edges}) == 1:
        return zone, edges
    return "UTC", [edge.astimezone(UTC) for edge in edges]
