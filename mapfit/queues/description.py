"""What a queue is: one description for a model, a replayed trace, the CLI and the config."""

import math
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError, suggestion, warn
from mapfit.base.options import option, settle
from mapfit.base.quantities import moderate, number, seconds
from mapfit.models.distributions import named_distribution
from mapfit.models.files import load_model
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH

NAMED_SERVICES = ("deterministic", "exponential", "own")
MAX_SERVERS, MAX_CAPACITY, MAX_SOURCES = 10**6, 10**12, 10**6
_EXPONENTIAL = PH([1.0], [[-1.0]])
_MOST_ERLANG_PHASES = 32

# One of NAMED_SERVICES, a SciPy distribution or its name as in "lognorm(1.2)", a PH or a MAP.
# None stands for the arrivals' own service times, and for constant ones if they bring none.
Service: TypeAlias = Any


def own_mean(arrivals: object) -> float | None:
    """The mean of the service times that a trace or a model brings, if it brings any."""
    return getattr(arrivals, "mean_service", None)


def _rate(what: str, rate: Any) -> float:
    return moderate(what, number(what, rate) if isinstance(rate, str) else rate)


def names_a_file(service: str) -> bool:
    return service.lower() not in NAMED_SERVICES and (
        os.path.isfile(service) or (bool(Path(service).suffix) and not service.endswith(")"))
    )


@dataclass(frozen=True, eq=False)
class Shape:
    """Service times with mean 1.

    Attributes:
        law: a PH, a MAP or a SciPy distribution; "own" if the arrivals bring them; None if they
            are constant.
        name: as a page shows it.
    """

    law: Any
    name: str

    @classmethod
    def of(cls, service: Service) -> "Shape":
        service = "deterministic" if service is None else service
        if isinstance(service, os.PathLike) or (isinstance(service, str) and names_a_file(service)):
            service = load_model(service)
        if isinstance(service, MarkedMAP):
            raise InputError("a marked MAP describes arrivals, and is no shape of service times")
        if isinstance(service, PH | MAP):
            law = service.trimmed() if isinstance(service, PH) else service
            return cls(
                law.with_mean(1.0) if law.order > 1 else _EXPONENTIAL, f"a {type(service).__name__}"
            )
        if isinstance(service, str) and "(" not in service:
            name = service.lower().replace("constant", "deterministic")
            if name not in NAMED_SERVICES:
                raise InputError(
                    f"unknown service {service!r}. {suggestion(name, NAMED_SERVICES)} Or give a "
                    'PH or MAP file, or a SciPy distribution such as "lognorm(1.2)".'
                )
            return cls({"exponential": _EXPONENTIAL, "own": name}.get(name), name)
        law = named_distribution(service) if isinstance(service, str) else service
        if not hasattr(law, "rvs") or not hasattr(law, "dist"):
            raise InputError(
                f"a service is a name, a PH, a MAP or a SciPy distribution, not {service!r}"
            )
        return cls._of_distribution(law, service if isinstance(service, str) else law.dist.name)

    @classmethod
    def _of_distribution(cls, law: Any, name: str) -> "Shape":
        if not law.support()[0] >= 0:
            raise InputError(f"the service {name} has invalid parameters, or can be negative")
        if not 0 < law.mean() < math.inf:
            raise InputError(f"the service {name} has no finite mean; choose a lighter tail")
        if "scale" in law.kwds and law.support()[0] == 0:
            warn(f"the service {name} gives only a shape; the load sets its mean, not its scale")
        stages = law.mean() ** 2 / law.var()
        erlang = law.dist.name in ("expon", "gamma", "erlang") and law.support()[0] == 0
        if erlang and 1 <= (k := round(stages)) <= _MOST_ERLANG_PHASES and math.isclose(k, stages):
            return cls(PH.from_series(np.eye(k)[0], [k] * k), name)
        return cls(law, name)

    @property
    def is_own(self) -> bool:
        return self.name == "own"

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        if self.law is None:
            return np.ones(count)
        if isinstance(self.law, PH | MAP):
            return self.law.sample(count, rng)
        return self.law.rvs(count, random_state=rng) / self._mean

    @cached_property
    def _mean(self) -> float:
        return float(self.law.mean())


@dataclass(frozen=True, eq=False)
class Shifts:
    """Numbers of servers that follow each other, each for its length of time.

    After the last they start again, unless its length is infinite. A job starts only while fewer
    servers are busy than the shift has, and is never cut short.
    """

    servers: Ints
    lengths: Floats

    def __post_init__(self) -> None:
        lasting = self.servers[-1:] if math.isinf(self.lengths[-1]) else self.servers
        if not lasting.any():
            raise InputError("the shifts end without a server, so the line would never empty")

    def at(self, times: Floats) -> Ints:
        """The servers at these times since the first shift began."""
        ends = np.cumsum(self.lengths)
        return self.servers[np.searchsorted(ends, times % ends[-1], side="right")]

    def faster(self, factor: float) -> "Shifts":
        return Shifts(self.servers, self.lengths / factor)


class Station(NamedTuple):
    """A queue as the engines see it, with time in mean service times.

    Attributes:
        offered: the arrivals in that time.
        servers: with `shifts`, the most that any of them has.
    """

    offered: float
    servers: int = 1
    capacity: int | None = None
    patience: float | None = None
    shifts: Shifts | None = None

    @property
    def staffing(self) -> Shifts:
        """The shifts, or one that never ends."""
        return self.shifts or Shifts(np.array([self.servers]), np.array([math.inf]))


@dataclass(frozen=True, eq=False, init=False)
class Queue:
    """Identical servers behind one FIFO line, and the traffic that reaches them.

    A time is a number of seconds, or text with a unit such as "250ms". The `service` may also be
    a PH, a MAP or a frozen SciPy distribution.
    """

    servers: int = option("Identical servers behind one FIFO line.", 1, least=1, most=MAX_SERVERS)
    capacity: int | None = option(
        "The most in the system, those in service included. Further arrivals are lost.",
        otherwise="unlimited",
        least=1,
        most=MAX_CAPACITY,
    )
    patience: float | None = option(
        "The mean of an exponential time after which one who waits gives up.",
        otherwise="never",
        read=seconds,
        metavar="TIME",
    )
    service: Service = option(
        "The service times' shape: `own`, `deterministic`, `exponential`, a PH or MAP file, or a "
        "SciPy distribution such as `lognorm(1.2)`.",
        otherwise="the input's own, or else deterministic",
    )
    rate: float | None = option(
        "Speed the traffic up or down to so many arrivals a second.", read=_rate
    )
    sources: int = option(
        "So many independent copies of that traffic together.", 1, least=1, most=MAX_SOURCES
    )
    shape: Shape = field(init=False, repr=False)

    def __init__(
        self,
        servers: int = 1,
        capacity: int | None = None,
        patience: float | str | None = None,
        service: Service = None,
        rate: float | None = None,
        sources: int = 1,
    ) -> None:
        settle(self, servers, capacity, patience, service, rate, sources)
        vars(self)["shape"] = Shape.of(service)
        if capacity is not None and capacity < servers:
            raise InputError(
                f"the capacity {capacity} is below the {servers} servers. It counts those in "
                f"service too, so {capacity} places to wait are a capacity of {servers + capacity}"
            )
        if self.patience == 0:
            raise InputError(
                "a patience of 0 means that nobody waits; set the capacity to the number of servers"
            )
        if self.patience:
            moderate("patience", self.patience)

    def changed(self, **values: Any) -> "Queue":
        """A copy with other `servers`, `capacity`, `patience` or `rate`, which are not checked."""
        other = object.__new__(Queue)
        vars(other).update(vars(self), **values)
        return other

    def fed_by(self, arrivals: object) -> "Queue":
        """With its service settled: by default the arrivals' own, if they bring any."""
        if own_mean(arrivals):
            return self.changed(shape=Shape.of("own")) if self.service is None else self
        if self.shape.is_own:
            raise InputError("the arrivals bring no service times; name a --service-column")
        return self

    def without_own_service(self) -> "Queue":
        """For the arrivals alone: constant service times take the place of their own."""
        return self.changed(service=None, shape=Shape.of(None)) if self.shape.is_own else self

    def with_exponential_service(self) -> "Queue":
        return self.changed(service="exponential", shape=Shape.of("exponential"))

    @property
    def sheds_load(self) -> bool:
        """Whether it stays finite at any utilization."""
        return bool(self.capacity or self.patience)

    @property
    def is_plain(self) -> bool:
        """Whether it is one server with room for all, fed by one source."""
        return self.servers == self.sources == 1 and not self.sheds_load

    def arrival_rate(self, mean_gap: float) -> float:
        """Per second at the queue, for traffic with this mean gap."""
        return (self.rate or 1 / mean_gap) * self.sources

    def station(self, utilization: float, service_time: float) -> Station:
        patience = self.patience and self.patience / service_time
        return Station(float(utilization) * self.servers, self.servers, self.capacity, patience)

    def __str__(self) -> str:
        parts = [
            f"{self.servers:,} server{'s' * (self.servers > 1)}",
            self.capacity and f"capacity {self.capacity:,}",
            self.patience and f"patience {self.patience:g} s",
            "the arrivals' own service times"
            if self.shape.is_own
            else f"{self.shape.name} service"
            if self.shape.name in NAMED_SERVICES
            else f"service like {self.shape.name}",
            self.sources > 1 and f"{self.sources:,} sources",
            self.rate and f"{self.rate:g} arrivals a second{' each' * (self.sources > 1)}",
        ]
        return ", ".join(part for part in parts if isinstance(part, str))
