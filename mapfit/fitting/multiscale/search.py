"""A race between starts at each order, and the rule that chooses the order."""

import math
from collections.abc import Mapping

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.base.progress import track
from mapfit.fitting.calibration.objective import Objective
from mapfit.fitting.multiscale.starts import Starts
from mapfit.fitting.search.descent import Descent, race
from mapfit.fitting.search.rates import Rates

ORDERS = {1: 1, 2: 2, 3: 4, 6: 6, 12: 6, 24: 3}  # and the number of fresh starts at each
# An order is tried if the cost is above the first of these times its square. It is kept if the cost
# falls by the second for each further phase.
_WORTH_TRYING, _WORTH_KEEPING = 0.17, 0.5
_ROUNDS = ((1, 6), (1 / 3, 8), (1 / 8, 10))  # the share of the starts that go on, and their steps
LAST_STEPS = 20
DAMPING = 5.0


def best_order(
    objective: Objective[Rates], starts: Starts, orders: Mapping[int, int]
) -> tuple[Descent[Rates], str]:
    """The run at the last order that paid, and why no higher one was taken.

    A race may be unlucky, so the search ends only when two orders in a row have not paid.
    """
    earlier: dict[float, Floats] = {}
    best, failures = None, 0
    for order, count in track(orders.items(), "multiscale orders"):
        if best and (failures == 2 or best.point.cost < _WORTH_TRYING * order**2):
            return best, "a higher order does not pay"
        grown = [
            starts.grown(earlier[n], order)
            for n in (order / 4, order / 2)
            if n in earlier and n > 2
        ]
        if starts.are_random and order > 2 and order / 2 in earlier:
            grown += [starts.refined(earlier[order / 2], order, evenly) for evenly in (True, False)]
            count -= 3  # these two win more often than three fresh ones
        fresh = [starts.draw(order, k) for k in range(count)]
        if run := race(objective, grown + fresh, _ROUNDS, DAMPING):
            earlier[order] = run.point.rates.logs
        needed = (
            best.point.cost - _WORTH_KEEPING * (order - best.point.rates.order)
            if best
            else math.inf
        )
        best, failures = (run, 0) if run and run.point.cost < needed else (best, failures + 1)
    if best is None:
        raise FitError("no start of the multiscale fit gave a model whose queues can be computed")
    return best, "no higher order was allowed"
