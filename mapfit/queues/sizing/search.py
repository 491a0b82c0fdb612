"""The search behind `size`: gallop from a guess, and then bisect.

Each figure is taken to move one way as the size grows.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from mapfit.base.errors import FitError, InputError
from mapfit.models.map import MAP
from mapfit.queues.description import MAX_SERVERS
from mapfit.queues.sizing.targets import listed, shown
from mapfit.queues.sizing.trials import Trials

_NOBODY_WAITS = 1e-9
_RATES_PER_DECADE = 9000  # they have four digits


def best_size(trials: Trials, guess: float | None = None) -> float:
    """Raises an `InputError` with the reason if no size meets the targets."""
    if isinstance(trials.fed.arrivals, MAP):
        _refuse_perfection(trials)
    if trials.vary == "capacity":
        return _smallest_capacity(trials)
    return (_fewest_servers if trials.vary == "servers" else _highest_rate)(trials, guess)


def best_size_if_any(trials: Trials, guess: float | None = None) -> float | None:
    with suppress(InputError, FitError):
        return best_size(trials, guess)
    return None


def confirmed_size(trials: Trials, guess: float | None, figures: Sequence[str]) -> float:
    """The best size, whose point in `trials` then has these `figures` precise.

    If the longer run overturns a simulation's early verdict, the search goes on with long runs.
    """
    size = best_size(trials, guess)
    thorough = trials.thorough(figures)
    if thorough.missed(size):
        size = best_size(thorough, size)
    trials.points.update(thorough.points)
    return size


def _refuse_perfection(trials: Trials) -> None:
    """Or else the answer would be where a model's figure is rounded to zero."""
    shedding = ["loss"] if trials.vary == "capacity" else trials.fed.queue.shedding
    for target in trials.targets:
        if target.is_perfect and target.figure == "loss" and "loss" in shedding:
            raise InputError(
                'a model loses some arrivals at any capacity; give a limit such as "loss<=1e-6"'
            )
        if target.is_perfect and (target.is_floor or target.figure in shedding):
            raise InputError(
                f"a model has bursts of any size, so no queue meets {target}; leave some room"
            )


def _fewest_servers(trials: Trials, guess: float | None) -> int:
    low, high = map(int, trials.limits())
    if low > high:
        raise InputError(f"this load needs more than {MAX_SERVERS:,} servers")

    def enough(servers: int) -> bool:
        missed, point = trials.missed(servers), trials.at(servers)
        if missed and servers == high:
            raise _unmet(
                trials, servers, f"with as many servers as the capacity of {high:,} allows"
            )
        # Waits and losses fall to zero; these figures fall only to what the service takes.
        has_floor = any(t.figure.endswith(("response", "system")) or t.is_perfect for t in missed)
        is_idle = point["wait_probability"] + point["loss"] < _NOBODY_WAITS
        if has_floor and is_idle and not point.infinite:
            raise _unmet(
                trials, servers, f"even with {servers:,} servers, where hardly anyone waits"
            )
        return not missed

    return least(enough, low, high, int(guess or trials.offered))


def _smallest_capacity(trials: Trials) -> int:
    """More room lets in more, and they wait longer. A service level may go either way."""
    queue, (low, high) = trials.fed.queue, map(int, trials.limits())
    excess = 1 - queue.servers / trials.offered
    for target in trials.targets:
        is_hopeless = excess >= target.limit and not (queue.giving_up or trials.fed.once)
        if target.figure == "loss" and is_hopeless:
            raise InputError(
                f"no capacity meets {target}: the servers are overloaded, and lose at least "
                f"{shown('loss', excess)} in the long run. Add servers"
            )

    def is_settled(capacity: int) -> bool:
        """Whether the targets are met, or more room cannot help."""
        point = trials.at(capacity)
        for target in trials.missed(capacity):
            if target.is_floor:
                has_peaked = trials.at(capacity + 1)[target.figure] <= point[target.figure]
                if has_peaked or point["loss"] < _NOBODY_WAITS:
                    return True
            elif target.figure != "loss":
                return True
        return capacity == high or not trials.missed(capacity)

    found = least(is_settled, low, high, low)
    if trials.missed(found):
        remedy = "; a larger one lowers only the loss. Add servers"
        raise _unmet(trials, found, f"at a capacity of {found:,}", remedy)
    return found


def _highest_rate(trials: Trials, guess: float | None) -> float:
    """The search runs over the numbers of four digits, from the highest down."""
    slowest, fastest = trials.limits()
    low, high = -_place_of(fastest), -_place_of(slowest)

    def enough(place: int) -> bool:
        rate = _rate_at(-place)
        if trials.missed(rate) and place == high:
            raise _unmet(trials, rate, f"even at {rate:g} arrivals a second")
        return not trials.missed(rate)

    start = -_place_of(guess) if guess else (low + high) // 2
    if guess and trials.precise:  # long runs are costly, and cannot tell the last digit
        step = _place_of(guess * (1 + trials.fed.effort.precision / 4)) + start + 1
        found = least(enough, low, high, start, step, tolerance=step)
    else:
        found = least(enough, low, high, start, _RATES_PER_DECADE // 20)
    if found == low and trials.fed.queue.sheds_load:
        raise InputError(
            "every rate meets the targets, as the queue sheds load; limit loss or abandoned"
        )
    if found == low and trials.fed.once:
        raise InputError("every rate meets the targets, even with all of the trace's work at once")
    return _rate_at(-found)


def _unmet(trials: Trials, size: float, where: str, remedy: str = "") -> InputError:
    point, missed = trials.at(size), [target.figure for target in trials.missed(size)]
    facts = " and ".join(f"{name} is {shown(name, point[name])}" for name in missed)
    if point.infinite:
        remedy = remedy or ". The service times' tail is too heavy; limit a percentile"
    elif any(name.endswith("response") for name in missed):
        remedy = (
            remedy or ". A response includes the service itself, so only a faster service helps"
        )
    what = "number of servers" if trials.vary == "servers" else trials.vary
    return InputError(f"no {what} meets {listed(trials.targets)}: {where}, {facts}{remedy}")


def least(
    enough: Callable[[int], bool],
    low: int,
    high: int,
    guess: int,
    step: int = 1,
    tolerance: int = 1,
) -> int:
    """The least number that is `enough`, which must raise an error rather than fail at `high`."""
    at = min(max(guess, low), high)
    failing, passing = (low - 1, at) if enough(at) else (at, None)
    while passing is None or passing - failing > tolerance:
        if passing is None:
            at = min(failing + step, high)
        else:
            at = max(passing - step, (failing + passing) // 2)
        failing, passing = (failing, at) if enough(at) else (at, passing)
        step *= 2
    return passing


def _place_of(rate: float) -> int:
    """The position, among all numbers of four digits, of the one at or below `rate`."""
    decade = math.floor(math.log10(rate))
    digits = math.floor(rate / 10.0**decade * 1000 + 1e-9)
    return decade * _RATES_PER_DECADE + digits - 1000


def _rate_at(place: int) -> float:
    decade, digits = divmod(place, _RATES_PER_DECADE)
    return float(f"{1000 + digits}e{decade - 3}")
