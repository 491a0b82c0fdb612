"""What the user should know before acting on a size."""

from collections.abc import Iterator, Sequence

from mapfit.queues.figures import SHED, percentile_of
from mapfit.queues.point import Point
from mapfit.queues.sizing.targets import Target, shown
from mapfit.queues.sizing.trials import Trials

_FEW = 0.01  # of the arrivals
_CAUSES = {"loss": "capacity", "abandoned": "patience"}
_FATES = {"loss": "are lost", "abandoned": "give up"}


def on_shedding(targets: Sequence[Target], point: Point) -> Iterator[str]:
    """Waits count only the served, so turning the others away meets any target on them."""
    limited = {target.figure for target in targets}
    if any(target.is_floor for target in targets) or limited >= set(point.queue.shedding):
        return
    fates = " and ".join(
        f"{shown(name, point[name])} {_FATES[name]}" for name in SHED if point[name]
    )
    for target in targets:
        if target.figure not in (*SHED, "utilization") and _is_met_by_shedding(target, point):
            yield (
                f"{target} is met only by shedding load: of all arrivals, {fates}, and they do not "
                'count. To count them, give a target such as "service_level(20s)>=80%", or limit '
                + " and ".join(point.queue.shedding)
            )


def _is_met_by_shedding(target: Target, point: Point) -> bool:
    """A percentile is, if it is missed when all who are shed count as late."""
    served = 1 - point["loss"] - point["abandoned"]
    percentile = percentile_of(target.figure)
    if percentile is None or percentile[0] == "in_system":
        return served < 1 - _FEW
    of, allowed = percentile
    late = min(point.outcome.tail(of, target.limit / point.service_time), allowed)
    return served < 1 and 1 - served * (1 - late) > allowed


def on_idle_targets(targets: Sequence[Target], point: Point) -> Iterator[str]:
    for target in targets:
        if target.figure in SHED and target.figure not in point.queue.shedding:
            cause = _CAUSES[target.figure]
            yield f"{target} always holds, since the queue has no {cause}; give --{cause}"


def on_unclear_sizes(trials: Trials, answer: float) -> Iterator[str]:
    nearest = sorted(trials.points, key=lambda size: abs(size - answer))[:3]
    if unclear := sorted(size for size in nearest if not trials.is_clear(trials.at(size))):
        yield (
            f"the simulation cannot tell whether the targets are met at {trials.vary} "
            f"{', '.join(f'{size:g}' for size in unclear)}, so the answer may be a little off; "
            "lower --precision and raise --time-limit"
        )


def on_keeping_up(trials: Trials, once: float | None) -> str:
    if trials.vary == "servers":
        needed = f"its work keeps {trials.offered:.4g} servers busy"
        other = f"{once:,} would do" if once else "fewer would do"
    else:
        needed = "any higher rate overloads the servers"
        other = f"{once:g} a second would do" if once else "a higher rate would do"
    return (
        f"keeping up with the trace, and not the target, sets this answer: {needed}. If the trace "
        f"is all the work there is, {other}; give --once"
    )


def on_ties(vary: str, spread: float, kept: float | None) -> str:
    other = f"{kept:g}" if kept else "there is none"
    return (
        f"the answer ({vary}) depends on how tied arrivals are read: {spread:g} if they are spread "
        f"over the clock's tick, and {other} if they really came together. Say which with "
        "--ties spread or --ties keep"
    )
