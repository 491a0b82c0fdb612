"""The clock's real tick, and what to do with arrivals that share one."""

from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.reading.settle.times import Steps
from mapfit.reading.table import Remarks

_SAMPLE = 100_000
# A coarser tick than the file's last digit is accepted if nearly all gaps of up to
# _CHECKED_TICKS lie within _JITTER of a whole number of ticks, and such gaps are common.
_CHECKED_TICKS, _JITTER, _NEARLY_ALL, _COMMON = 10.5, 0.08, 0.97, 0.2
_ACTIONS = {
    "spread": "Tied arrivals were spread at random over their tick; see --ties",
    "keep": "The ties were kept",
    "merge": "Tied arrivals were merged into one, which lowers the rate",
}


class Untied(NamedTuple):
    """The gaps and the clock's tick in seconds, and the share of the file's gaps that are zero.

    Where ties were spread, the gaps as they were `recorded` are kept too.
    """

    gaps: Floats
    tick: float | None
    zero_share: float
    recorded: Floats | None = None


def untie(steps: Steps, mode: str, rng: np.random.Generator, remarks: Remarks) -> Untied:
    gaps = steps.seconds()
    zeros = len(gaps) - np.count_nonzero(gaps)
    zero_share = zeros / len(gaps)
    tick = _tick(steps, bool(zeros)) if zeros < len(gaps) else None
    if not 0 < zeros < len(gaps):
        return Untied(gaps, tick, zero_share)

    width = tick or float(gaps.min(where=gaps > 0, initial=np.inf))
    clock = (
        f"the clock ticks every {tick:.4g} s"
        if tick
        else f"the shortest other gap, {width:.4g} s, stands for the clock's tick"
    )
    remarks.warnings.append(
        f"{100 * zero_share:.3g}% of the gaps are zero, and {clock}. {_ACTIONS[mode]}. "
        "A model says nothing about times below the tick"
    )
    if mode == "spread":
        return Untied(_spread(gaps, width, rng), tick, zero_share, recorded=gaps)
    return Untied(gaps[gaps > 0] if mode == "merge" else gaps, tick, zero_share)


def _tick(steps: Steps, tied: bool) -> float | None:
    counts = steps.counts[:: max(1, len(steps.counts) // _SAMPLE)]
    counts = counts[counts > 0] if counts.any() else steps.counts[steps.counts > 0]
    finest = float(np.gcd.reduce(counts) * steps.step) if counts.dtype.kind == "i" else None
    for shortest in np.quantile(counts, [0.02, 0.0], method="lower") if tied else ():
        tick = counts[(counts >= shortest) & (counts <= shortest * (1 + 2 * _JITTER))].mean()
        ticks = counts[counts <= _CHECKED_TICKS * tick] / tick
        on_the_grid = np.abs(ticks - np.maximum(np.rint(ticks), 1)) <= _JITTER
        if on_the_grid.mean() >= _NEARLY_ALL and len(ticks) >= _COMMON * len(counts):
            return float(tick * float(steps.step))
    return finest


def _spread(gaps: Floats, tick: float, rng: np.random.Generator) -> Floats:
    """Each group of ties falls at random within half a tick of its time, and keeps its order.

    The first and the last arrival stay where they are, so the rate is kept exactly.
    """
    starts = np.append(0, np.flatnonzero(gaps) + 1)
    sizes = np.diff(starts, append=len(gaps) + 1)
    room = np.concatenate([[0.0], np.minimum(gaps[starts[1:] - 1], tick) / 2, [0.0]])
    tied = np.flatnonzero(sizes > 1)
    group = np.repeat(tied, sizes[tied])
    shares = np.sort(rng.random(len(group)) + group) - group
    offsets = np.zeros(len(gaps) + 1)
    offsets[np.repeat(sizes > 1, sizes)] = shares * (room[group] + room[group + 1]) - room[group]
    offsets[[0, -1]] = 0.0
    return np.maximum(gaps + np.diff(offsets), 0.0)
