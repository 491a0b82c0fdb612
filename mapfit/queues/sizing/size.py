"""The fewest servers, the smallest capacity or the highest rate that meets some targets."""

from collections.abc import Sequence

from mapfit.base.arrays import Seed
from mapfit.base.errors import InputError, check_choice, warn
from mapfit.base.quantities import positive
from mapfit.base.threads import one_thread
from mapfit.queues.cautions import remarks_on, warn_of_unused_effort
from mapfit.queues.description import Queue, as_queue
from mapfit.queues.engines.interface import Effort
from mapfit.queues.fed_queue import Arrivals, FedQueue
from mapfit.queues.figures import FIGURES
from mapfit.queues.options import GIVEN_TWICE, SHRINKAGE, people_for, service_seconds
from mapfit.queues.service import own_mean
from mapfit.queues.sizing import alternatives, cautions
from mapfit.queues.sizing.answer import Sizing
from mapfit.queues.sizing.search import confirmed_size
from mapfit.queues.sizing.targets import Target
from mapfit.queues.sizing.trials import Trials

VARIED = ("servers", "capacity", "rate")
_NEIGHBOURS, _RATE_STEP = (-2, -1, 1, 2), 0.05


@one_thread
def size(
    arrivals: Arrivals,
    targets: str | Sequence[str],
    queue: Queue | None = None,
    *,
    service_time: float | str | None = None,
    utilization: float | None = None,
    vary: str = "servers",
    curve: bool = False,
    method: str = "auto",
    precision: float = Effort.precision,
    time_limit: float | str = Effort.time_limit,
    seed: Seed = 0,
    interval: float | str | None = None,
    once: bool = False,
    shrinkage: float | str | None = None,
) -> Sizing:
    """Size a queue from a model, or from a replay of a trace.

    Args:
        arrivals: None stands for Poisson arrivals at the queue's `rate`.
        targets: limits that must all hold, such as "p95_wait<=20s", "loss<=0.1%" or
            "service_level(20s)>=80%".
        queue: all that is not varied.
        service_time: the mean, by default that of the arrivals' own service times. For a capacity,
            the `utilization` may set it instead.
        vary: "servers", "capacity" or "rate".
        curve: also compute a dozen sizes around the answer, for a plot.
        method, precision, time_limit: as in `evaluate_queue`, for each size that is tried.
        interval, once, shrinkage: as there.

    Raises:
        InputError: with the reason, if no size meets the targets.
    """
    wanted, vary = Target.all_of(targets), check_choice("vary", vary, VARIED)
    shrinkage = SHRINKAGE.checked("the shrinkage", shrinkage)
    queue = _left_open(as_queue(queue), vary, arrivals)
    effort = Effort.of(precision, time_limit)
    fed = FedQueue(arrivals, queue, method, effort, seed, interval, once=once, long_run=True)
    trials = Trials(fed, _service_time(fed, vary, service_time, utilization), wanted, vary)

    names = list(dict.fromkeys([*FIGURES, *trials.names]))
    poisson = alternatives.with_poisson_arrivals(trials)
    answer = confirmed_size(trials, poisson, names)
    point, found = trials.at(answer), trials.queue_at(answer)

    remarks = [
        *remarks_on(fed, point, trials.names),
        *cautions.on_shedding(wanted, point),
        *cautions.on_unclear_sizes(trials, answer),
        *cautions.on_idle_targets(wanted, point),
    ]
    if only_keeps_up := alternatives.is_set_by_keeping_up(trials, answer):
        remarks.append(cautions.on_keeping_up(trials, alternatives.if_run_once(trials, answer)))
    if (with_ties := alternatives.if_ties_are_kept(trials, answer)) != answer:
        remarks.append(cautions.on_ties(vary, answer, with_ties))
    for remark in remarks:
        warn(remark)
    warn_of_unused_effort(fed)

    erlang_a = None
    if found.giving_up:
        erlang_a = alternatives.erlang_servers(trials, found, found.giving_up.mean)
    return Sizing(
        vary,
        answer,
        wanted,
        found,
        figures=point.summary(names) | {"classes": fed.by_class(point, names)},
        curve=tuple(map(trials.row, _around(trials, answer, poisson, wide=curve))),
        erlang_c_servers=alternatives.erlang_servers(trials, found, None),
        poisson_answer=poisson,
        warnings=tuple(remarks),
        erlang_a_servers=erlang_a,
        stretches=alternatives.by_stretch(trials, answer),
        with_ties_kept=with_ties,
        set_by_keeping_up=only_keeps_up,
        people=None if shrinkage is None else people_for(found.servers, shrinkage),
    )


def _left_open(queue: Queue, vary: str, arrivals: Arrivals) -> Queue:
    """The queue, which must not fix what the search finds."""
    if getattr(queue, vary) != getattr(Queue(), vary):
        flag = "places" if vary == "capacity" and queue.places is not None else vary
        raise InputError(
            f"--{flag} is what the search finds, so leave it out, or choose another --vary"
        )
    if vary == "servers" and queue.names_servers:
        warn("--servers is what the search finds, so the one that was given is not used")
    queue.check_limited()
    return queue.changed(rate=1.0) if arrivals is None and vary == "rate" else queue


def _service_time(
    fed: FedQueue, vary: str, time: float | str | None, utilization: float | None
) -> float:
    if time is not None and utilization is not None:
        raise InputError(GIVEN_TWICE)
    if time is not None:
        return service_seconds(time)
    if utilization is None and (own := own_mean(fed.arrivals)):
        return own
    if utilization is None or vary != "capacity":
        reason = f"the utilization changes with the {vary}, so " * (utilization is not None)
        raise InputError(f"{reason}give the mean service time, as in --service-time 250ms")
    return positive("the utilization", utilization) * fed.queue.servers / fed.rate


def _around(trials: Trials, answer: float, poisson: float | None, wide: bool) -> list[float]:
    """The answer and its neighbours, and for a `wide` curve more sizes, down to Poisson's."""
    reach = max(abs(answer - (poisson or answer)), answer / 4)
    further = [answer + reach * k / 4 for k in range(-4, 5)] if wide else []
    if trials.vary == "rate":
        near = [answer * (1 + _RATE_STEP * k) for k in _NEIGHBOURS]
        sizes = [float(f"{rate:.4g}") for rate in near + further]
    else:
        sizes = [*(answer + k for k in _NEIGHBOURS), *map(round, further)]
    low, high = trials.limits()
    return sorted({answer, *(size for size in sizes if low <= size <= high)})
