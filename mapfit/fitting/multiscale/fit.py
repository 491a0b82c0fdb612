"""The multiscale fit: a MAP whose bursts, gaps and queues are those of the trace."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from mapfit.base.arrays import Floats, Seed, generator
from mapfit.base.errors import InputError, check_count
from mapfit.base.threads import one_thread
from mapfit.fitting.calibration import terms
from mapfit.fitting.calibration.formulas import Formulas
from mapfit.fitting.calibration.objective import Objective, calibration
from mapfit.fitting.calibration.scales import Scales, measure, sum_rows
from mapfit.fitting.calibration.waits import Waits, slowed
from mapfit.fitting.calibration.weights import FOR_COUNTS, FOR_GAPS
from mapfit.fitting.marks.fit import fit_marks, independent_marks
from mapfit.fitting.multiscale.own_queue import OwnQueue
from mapfit.fitting.multiscale.search import DAMPING, LAST_STEPS, ORDERS, RACED_LOADS, best_order
from mapfit.fitting.multiscale.starts import DENSE_ORDER, Starts
from mapfit.fitting.result import GAPS_PER_PHASE, Fit, fittable
from mapfit.fitting.search.descent import resumed
from mapfit.fitting.search.rates import Rates
from mapfit.models.checks import MAX_MODEL_ORDER
from mapfit.models.map import MAP
from mapfit.models.marked import independently
from mapfit.queues.description import Queue
from mapfit.queues.engines.count_replay import replayer_of
from mapfit.queues.engines.exact.passage import turn
from mapfit.queues.engines.replay import Replayer
from mapfit.queues.loads import CALIBRATION_LOADS, check_utilizations
from mapfit.queues.service import Service
from mapfit.scoring.verdict import scored_queue
from mapfit.traces.given import TraceLike, as_trace, as_traffic
from mapfit.traces.trace import Trace
from mapfit.traces.traffic import Traffic

_STARTS_AT_ONE_ORDER = 12
_CORRECTIONS = 3  # of the targets for a queue of the user's
_MOST_STAGES = 8  # gaps that need more of them in a row are counted off a faster clock
_LONGEST_REGIME = 1e4  # in lengths of the trace: the slowest rate, as good as zero
_MOST_ARRIVALS = 2e11  # of counts; the switches of longer regimes are lost in rounding
_SHORT_OF_TARGET = 0.15  # in the mean miss of the SCV or of the waits


@one_thread
def fit_multiscale(
    trace: TraceLike,
    order: int | None = None,
    *,
    calibrate: bool = True,
    calibrate_at: Sequence[float] = CALIBRATION_LOADS,
    service: Service = None,
    queue: Queue | None = None,
    effort: int = 1,
    max_order: int | None = None,
    seed: Seed = 0,
) -> Fit[MAP]:
    """Fit the gaps, their sums on all scales, and the queues that they build.

    For a trace with service times or classes, the model is a `MarkedMAP`. `Counts` are taken to
    be arrivals at random within each interval. Of their service times, only the mean is kept.

    Args:
        order: up to 24. By default the orders 1, 2, 3, 6, 12 and 24 are tried while they pay,
            and 48 too for bursts of a nearly fixed size. Very regular gaps get a structured model
            of up to 512 phases.
        calibrate: also fit the trace's queues, which makes the queue error in-sample.
        calibrate_at: the utilizations for the mean wait, by default between those that are scored.
        service: the service times for that.
        queue: the queue for that, in place of one server with this `service`.
        effort: multiplies the number of starts.
        max_order: the highest order that the fit may choose.

    Returns:
        The objective is that of docs/methods/multiscale.md. The details hold each term's
        mean miss.
    """
    marked = as_traffic(trace)
    whole = marked.unmarked()
    _check_arrivals(whole)
    data = fittable(whole.stand_in, 1 if order is None else order, DENSE_ORDER)
    loads = np.unique(check_utilizations(calibrate_at))
    queue = scored_queue(service, queue)
    effort = check_count("effort", effort, high=100)
    highest = MAX_MODEL_ORDER if max_order is None else check_count("max_order", max_order)
    if (order or 0) > highest:
        raise InputError(f"the order {order} is above max_order, which is {highest}")
    ticks = 1 if order else min(_ticks(data), highest)
    calibrate = calibrate and ticks == 1
    most = min(data.count // GAPS_PER_PHASE, min(highest, MAX_MODEL_ORDER) // ticks)

    model = Formulas(ticks)
    scales = measure(data, 2 if calibrate else 1)
    rows = list(_rows(model, whole, data, scales, calibrate))
    waits = _waits(whole, loads if calibrate else loads[:0])
    weights = FOR_COUNTS if whole.interval else FOR_GAPS
    form = partial(Rates, slowest=1 / (_LONGEST_REGIME * data.count * ticks))
    rough = Objective(terms.thinned(rows), waits.along(RACED_LOADS), weights, form)
    objective = Objective(rows, waits, weights, form)
    starts = Starts(whole, scales, ticks, generator(seed))
    run, stop = best_order(rough, objective, starts, _fresh_starts(order, most, effort))

    queue = queue.without_own_service() if whole.interval else queue.fed_by(marked)
    alone = queue.without_own_service()
    if calibrate and not (alone.is_plain and alone.shape.law is None):
        own = OwnQueue(model, data, alone, loads[::-2])
        for _ in range(_CORRECTIONS):
            objective = Objective(rows + own.rows(run.point.rates), Waits({}), weights, form)
            run = resumed(objective, run, LAST_STEPS // 2, DAMPING)
    else:
        run = resumed(objective, run, LAST_STEPS, DAMPING)

    misses = objective.mean_misses(run.point)
    known = ("waits",) if whole.interval else ("SCV", "waits")
    details = {
        "calibration": calibration(loads, queue, misses) if calibrate else None,
        "ticks": ticks,
        "misses": misses,
        "short_of": [term for term in known if misses.get(term, 0) > _SHORT_OF_TARGET],
    }
    clock = MAP(*slowed(run.point.rates.D0, run.point.rates.D1, waits.lapse))
    fitted = _every(ticks, clock).with_mean(data.mean).with_interval(whole.interval)
    if marked.interval and marked.service_law:
        fitted = independently(fitted, marked.service_law)
    elif marked.is_marked and calibrate:
        fitted = fit_marks(fitted, as_trace(marked), loads, order or min(2 * DENSE_ORDER, most))
    elif marked.is_marked:
        fitted = independent_marks(fitted, as_trace(marked))
        details["independent_marks"] = True
    return Fit(fitted, "multiscale", run.point.cost, run.steps, stop, details)


def _check_arrivals(traffic: Traffic) -> None:
    if traffic.count > _MOST_ARRIVALS:
        raise InputError(
            f"{traffic.count:.2g} arrivals are too many for a model whose queues can be computed; "
            f"fit at most {_MOST_ARRIVALS:g} with --end, or give the counts to queue and size"
        )


def _rows(
    model: Formulas, whole: Traffic, data: Trace, scales: Scales, calibrate: bool
) -> Iterator[terms.Row]:
    """All terms but the waits. For counts, `data` has guessed gaps."""
    yield from sum_rows(model, data, scales, alone=not calibrate)
    if model.ticks == 1:
        yield from terms.correlation_rows(model, data)
        if not whole.interval:
            yield from terms.distribution_rows(model, data)
    if calibrate:
        yield from terms.queue_rows(model, data)
        yield from terms.peak_rows(model, data)
        yield from terms.tail_rows(model, Replayer(data, Queue().shape))


def _fresh_starts(order: int | None, most: int, effort: int) -> dict[int, int]:
    """Their number at each order that may be tried."""
    usual = {order: _STARTS_AT_ONE_ORDER} if order else ORDERS
    return {n: effort * (count + 1) - 1 for n, count in usual.items() if n <= most}


def _waits(trace: Traffic, loads: Floats) -> Waits:
    waits = Waits.of(replayer_of(trace, Queue().shape), loads) if len(loads) else Waits({})
    return waits._replace(lapse=trace.lapse) if trace.interval else waits


def _ticks(trace: Trace) -> int:
    """A gap of m ticks has an SCV of 1/m. What neighbours share is drift, and left to regimes."""
    if trace.scv * _MOST_STAGES >= 1:
        return 1
    jitter = trace.scv * (1 - max(trace.rho1, 0))
    return math.ceil(1 / max(jitter, 2 / MAX_MODEL_ORDER))


def _every(ticks: int, clock: MAP) -> MAP:
    """The MAP of every so-manyth tick."""
    D1 = np.zeros((ticks * clock.order,) * 2)
    D1[-clock.order :, : clock.order] = clock.D1
    return MAP(turn(clock.D0, clock.D1, ticks), D1)
