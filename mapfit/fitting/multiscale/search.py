"""A race between starts at each order, and the rule that chooses the order."""

from collections.abc import Mapping

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.base.progress import track
from mapfit.fitting.calibration.objective import Objective
from mapfit.fitting.multiscale.starts import Starts
from mapfit.fitting.search.descent import Descent, race, with_its_phases
from mapfit.fitting.search.rates import Rates

ORDERS = {1: 1, 2: 2, 3: 9, 6: 6, 12: 0, 24: 0, 48: 0}  # and the number of fresh starts at each
# An order is tried if the cost is above the first of these times its square, or above the second.
_WORTH_TRYING, _POOR = 0.3, 115.0
_VERY_POOR, _FURTHER_STARTS = 300.0, {12: 4}  # above that cost, the last winner may be a dead end
_ROUNDS = ((1, 5), (1 / 3, 5))  # the share of the starts that go on, and their steps
_WINNERS_ROUND = ((1, 6),)
_CAUTION = 3  # times its damping, with which a winner meets the whole objective
LAST_STEPS = 14
RACED_LOADS = 6  # of the waits, which cost the most
DAMPING = 5.0


def best_order(
    rough: Objective[Rates], whole: Objective[Rates], starts: Starts, orders: Mapping[int, int]
) -> tuple[Descent[Rates], str]:
    """The run at the last order that paid, and why no higher one was taken.

    The starts race on the `rough` objective, and each order's winner is judged on the `whole`.
    A race may be unlucky, so the search ends only when two orders in a row have not paid.
    """
    earlier: dict[float, Floats] = {}
    best, failures = None, 0
    for order, count in track(orders.items(), "multiscale orders"):
        good_enough = min(_WORTH_TRYING * order**2, _POOR)
        if best and (failures == 2 or best.point.cost < good_enough):
            return best, "a higher order does not pay"
        is_stuck = best and best.point.cost > _VERY_POOR
        further = _FURTHER_STARTS.get(order, 0) if is_stuck else 0
        if not (field := starts.at(order, count + further, earlier)):
            break
        if run := _winner(rough, whole, field):
            earlier[order] = run.point.rates.logs
        if run and (best is None or with_its_phases(run) < with_its_phases(best)):
            best, failures = run, 0
        else:
            failures += 1
    if best is None:
        raise FitError("no start of the multiscale fit gave a model whose queues can be computed")
    return best, "no higher order was allowed"


def _winner(
    rough: Objective[Rates], whole: Objective[Rates], field: list[Floats]
) -> Descent[Rates] | None:
    if not (run := race(rough, field, _ROUNDS, DAMPING)):
        return None
    return race(whole, [run.point.rates.logs], _WINNERS_ROUND, _CAUTION * run.damping)
