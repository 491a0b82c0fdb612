"""The fit of the marks: first the work that each phase brings, and then its classes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import FitError
from mapfit.base.progress import track
from mapfit.fitting.marks.classes import ClassObjective
from mapfit.fitting.marks.targets import ONE_SERVER, Server, pool_targets
from mapfit.fitting.marks.work import Shares, WorkObjective
from mapfit.fitting.search.descent import Descent, descend, race, with_its_phases
from mapfit.models.histogram import Histogram
from mapfit.models.map import MAP
from mapfit.models.marked import Mark, MarkedMAP
from mapfit.traces.trace import Trace

BAND_EDGES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995)  # quantiles of the service times
REGIMES = (2, 4)  # of work, for each phase of the arrivals
_WORTH_TRYING = 5.0  # regimes are tried if the cost is above this for each phase that they add
_USUAL_ROOM = 24  # phases; larger arrivals may still get two regimes
_ROUNDS, _TRIAL, _LAST_ROUND = ((1, 14),), ((1, 4),), ((1, 8),)
_STEPS, _DAMPING = 20, 30.0
_SHORTEST_REGIME, _STARTS = 10, 3


def independent_marks(arrivals: MAP, trace: Trace) -> MarkedMAP:
    """The trace's classes and service times, with no dependence on the arrivals."""
    classes = np.ones(trace.count, np.int64) if trace.classes is None else _codes(trace)
    shares = np.bincount(classes) / trace.count
    return MarkedMAP(
        arrivals, [_mark(trace, shares[c], classes == c, 32) for c in np.unique(classes)]
    )


def fit_marks(arrivals: MAP, trace: Trace, loads: Floats, most_phases: int) -> MarkedMAP:
    """Give the arrivals the trace's marks, so that they build its queues at these `loads`.

    The gaps, the distribution of the service times and the classes' shares stay as they are.
    """
    service = np.ones(trace.count) if trace.service is None else trace.service
    work = service[-trace.count :]
    bands = np.unique(np.searchsorted(np.quantile(work, BAND_EDGES), work), return_inverse=True)[1]
    server, unit = Server(trace, service, bands), arrivals.with_mean(1.0)
    if bands.any():
        shares = _fitted_shares(unit, trace, server, bands, loads, most_phases)
    else:
        shares = Shares(unit, 1, np.ones(1), np.zeros(2 * unit.order))
    if trace.classes is None:
        marks = [_mark(trace, share, bands == k) for k, share in enumerate(shares.bands.table.T)]
    else:
        marks = list(_class_marks(shares, trace, server, bands))
    return MarkedMAP(MAP(shares.D0, shares.D1).with_mean(arrivals.mean), marks)


def _fitted_shares(
    arrivals: MAP, trace: Trace, server: Server, bands: Ints, loads: Floats, most_phases: int
) -> Shares:
    overall, pools = np.bincount(bands) / len(bands), pool_targets(trace, bands)
    few = [*server.targets(loads[::-3].copy(), None, ONE_SERVER), *pools]
    starts = [np.zeros(arrivals.order * (1 + len(overall)))]
    best = _settled(race(WorkObjective(arrivals, 1, overall, few), starts, _ROUNDS, _DAMPING))
    plain, room = best, min(most_phases, max(_USUAL_ROOM, 2 * arrivals.order))
    for regimes in track(REGIMES, "regimes of work"):
        added = (regimes - 1) * arrivals.order
        if regimes * arrivals.order > room or best.point.cost < _WORTH_TRYING * added:
            break
        objective = WorkObjective(arrivals, regimes, overall, few)
        starts = list(_starts(best.point.rates, regimes, trace.count))
        run = race(objective, starts, _TRIAL, _DAMPING)  # short, since most traces need no regimes
        if run and with_its_phases(run) < with_its_phases(plain):
            best = min(best, descend(objective, run, _STEPS), key=with_its_phases)
    found, every = best.point.rates, [*server.targets(loads, None, ONE_SERVER), *pools]
    objective = WorkObjective(arrivals, found.regimes, overall, every)
    return _settled(race(objective, [found.logs], _LAST_ROUND, _DAMPING)).point.rates


def _settled(run: Descent[Shares] | None) -> Descent[Shares]:
    if run is None:
        raise FitError("the queue of the marked MAP cannot be computed; try --no-calibrate")
    return run


def _starts(earlier: Shares, regimes: int, count: int) -> Iterator[Floats]:
    """Regimes from light to heavy, which last from a few mean gaps to a good part of the trace."""
    model, overall = earlier.arrivals, earlier.bands.mean
    tilts = earlier.bands.logs.reshape(model.order, -1, len(overall)).mean(axis=1)
    heavier = np.outer(np.linspace(-1.5, 1.5, regimes), np.cumsum(overall) - overall / 2)
    gaps = model.alpha @ model.M / model.alpha  # the mean of those that each phase ends
    for length in np.geomspace(_SHORTEST_REGIME, count / _SHORTEST_REGIME, _STARTS):
        leaving = np.log(np.minimum(gaps / length, 1.0))
        yield np.append(np.multiply.outer(leaving, 1 - np.eye(regimes)), tilts[:, None] + heavier)


def _class_marks(shares: Shares, trace: Trace, server: Server, bands: Ints) -> Iterator[Mark]:
    classes = _codes(trace)
    start = np.zeros((len(shares.D0), classes.max() + 1))
    run = race(ClassObjective(shares, server, bands, classes), [start], _ROUNDS, _DAMPING)
    assert run  # its start is balanced as it is
    for k, (band, present, part) in enumerate(run.point.rates.parts):
        for code, share in zip(present, part.table.T, strict=True):
            yield _mark(trace, band * share, (bands == k) & (classes == code))


def _codes(trace: Trace) -> Ints:
    assert trace.classes
    return trace.classes[-trace.count :].codes.astype(np.int64)


def _mark(trace: Trace, share: Floats, members: NDArray[np.bool_], quantiles: int = 4) -> Mark:
    """That of some arrivals, which are all of one class."""
    rows = np.flatnonzero(members) - trace.count
    return Mark(
        share,
        None if trace.service is None else Histogram.of(trace.service[rows], quantiles),
        None if trace.classes is None else trace.classes.names[trace.classes.codes[rows[0]]],
    )
