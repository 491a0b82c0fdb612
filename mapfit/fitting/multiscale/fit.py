"""The multiscale fit: the smallest MAP whose bursts, gaps and queue are those of the trace."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mapfit.arrays import Seed, generator
from mapfit.errors import FitError, check_count
from mapfit.fitting.multiscale.calibration import QueueTargets
from mapfit.fitting.multiscale.gaps import GapTargets
from mapfit.fitting.multiscale.objective import Objective
from mapfit.fitting.multiscale.search import Search
from mapfit.fitting.ph.grouping import group
from mapfit.fitting.result import GAPS_PER_PHASE, Fit, fittable
from mapfit.fitting.search.descent import Descent, Point
from mapfit.models.map import MAP
from mapfit.progress import track
from mapfit.queues.description import Service
from mapfit.queues.figures import CALIBRATION_LOADS, check_utilizations
from mapfit.traces.trace import TraceLike

ORDERS = (1, 2, 3, 4, 6, 8, 10, 12, 16)
MAX_ORDER = 24  # a step costs order⁶, and takes seconds beyond this

# What "does the job" means. A small model is cheap to improve, so it must do better.
_WAIT_ERROR, _WAIT_ERROR_PER_PHASE, _MOST_WAIT_ERROR = 0.02, 0.006, 0.075
_SUMS_ERROR = 0.03  # takes the wait's place when there is no calibration
_SCV_ERROR, _RHO1_ERROR = 0.04, 0.025
_DISTANCE, _DISTANCE_BEYOND_STEPS = 0.09, 0.02
_TAIL_FACTOR = 1.4

_FAR_OFF = 0.25  # with an error this large in the wait, one more phase will not do
_CLOSE = 0.1  # the same error, once the wait has no need of larger orders
_OUT_OF_REACH = 0.2  # the same error, at an order beyond 10
_WORTH_A_LARGER_ORDER = 0.93  # of the cost
_SLIGHT = 0.2  # a gain in the cost that nobody would notice
_LONGEST_REGIME = 1e4  # in lengths of the trace: the slowest rate, as good as zero


def fit_multiscale(
    trace: TraceLike,
    order: int | None = None,
    *,
    calibrate: bool = True,
    calibrate_at: Sequence[float] = CALIBRATION_LOADS,
    service: Service = "deterministic",
    effort: int = 1,
    seed: Seed = 0,
) -> Fit[MAP]:
    """Fit the distribution of the sums of k gaps at every k, and calibrate to the queue.

    Args:
        order: by default the first of 1, 2, 3, 4, 6, 8, 10, 12 and 16 that does the job, or
            else the one after which larger orders stopped helping.
        calibrate: also fit the trace's queue, which makes the queue error in-sample.
        calibrate_at: the utilizations for that, by default between those that are scored.
        service: the service times for that.
        effort: multiplies the number of starts.

    Returns:
        The objective is the sum of the squared residuals, where 1 is a noticeable miss.
    """
    data = fittable(trace, 1 if order is None else order, MAX_ORDER)
    loads, effort = (
        np.unique(check_utilizations(calibrate_at)),
        check_count("effort", effort, high=100),
    )
    queue = QueueTargets.of(data, loads, service) if calibrate else None
    objective = Objective(
        GapTargets.of(data, alone=queue is None), queue, 1 / (_LONGEST_REGIME * data.count)
    )
    search = Search(objective, group(data.gaps), effort, generator(seed))
    if order is None:
        run, stop = _smallest(search, [n for n in ORDERS if n * GAPS_PER_PHASE <= data.count])
    else:
        run = _of_order(search, order)
        stop = "converged" if run and run.settled else "iteration limit"
    if run is None:
        raise FitError("no start of the multiscale fit gave a model whose queue can be computed")
    calibration = queue and {
        "utilizations": queue.loads.tolist(),
        "service": service if isinstance(service, str) else f"a {type(service).__name__}",
        "guards_tail": queue.guards_tail,
    }
    model = run.point.rates.model().with_mean(data.mean)
    return Fit(model, "multiscale", run.point.cost, run.steps, stop, {"calibration": calibration})


def _smallest(search: Search, orders: Sequence[int]) -> tuple[Descent | None, str]:
    best, fruitless = None, 0
    for order in track(orders, "multiscale orders"):
        if best and order == 3 and _wait_error(best.point) > _FAR_OFF:
            continue
        best = _reweighed(search, best, order)
        run = search.best(order, best.point.rates if best else None)
        if run and _does_the_job(search.objective, run.point):
            return run, "the smallest order that meets the fit's targets"
        if run and (
            best is None or run.point.cost < _WORTH_A_LARGER_ORDER * best.point.cost - _SLIGHT
        ):
            best, fruitless = run, 0
        elif best and order > 6 and _wait_error(best.point) < _CLOSE:
            fruitless += 1
        if fruitless == 2:
            break
    return best, "larger orders did not help enough"


def _of_order(search: Search, order: int) -> Descent | None:
    run = None
    for n in track([*[n for n in ORDERS if 1 < n < order][-2:], order], "multiscale orders"):
        run = _reweighed(search, run, n)
        run = search.best(n, run.point.rates if run else None)
    return run


def _reweighed(search: Search, best: Descent | None, order: int) -> Descent | None:
    """Shift the search's aim by what the best model so far misses, and price that model anew.

    The mean wait comes first. If a large model still misses it by far, single gaps give way.
    Once it is close, its slack goes to a tail that strays.
    """
    objective, queue = search.objective, search.objective.queue
    if best is None or queue is None:
        return best
    error = _wait_error(best.point)
    if order >= 12 and error >= _OUT_OF_REACH:
        search.objective = replace(objective, gaps=replace(objective.gaps, lenient=True))
    elif not (
        queue.firm or error >= _CLOSE or queue.tail_is_within(best.point.rates, _TAIL_FACTOR)
    ):
        search.objective = replace(objective, queue=replace(queue, firm=True))
    else:
        return best
    return replace(best, point=search.objective.at(best.point.rates.logs, {}) or best.point)


def _wait_error(point: Point) -> float:
    return point.misses.get("wait", point.misses["sums"])


def _does_the_job(objective: Objective, point: Point) -> bool:
    gaps, queue, misses = objective.gaps, objective.queue, point.misses
    allowed = min(_WAIT_ERROR + _WAIT_ERROR_PER_PHASE * point.rates.order, _MOST_WAIT_ERROR)
    return bool(
        _wait_error(point) <= (allowed if queue else _SUMS_ERROR)
        and misses["scv"] <= _SCV_ERROR
        and misses["rho1"] <= _RHO1_ERROR
        and gaps.distance(point.rates)
        <= max(_DISTANCE, gaps.least_distance + _DISTANCE_BEYOND_STEPS)
        and (queue is None or queue.tail_is_within(point.rates, _TAIL_FACTOR))
    )
