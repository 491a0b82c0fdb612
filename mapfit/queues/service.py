"""The shape of a queue's service times."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError, suggestion, warn
from mapfit.models.distributions import is_distribution, named_distribution
from mapfit.models.files import load_without_clock
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH

NAMED_SERVICES = ("deterministic", "exponential", "own")
_FAR_TAIL = (1e-9, 1e-12)  # shares between which a heavy tail is a power law
_EXPONENTIAL = PH([1.0], [[-1.0]])
_MOST_ERLANG_PHASES = 32

# One of NAMED_SERVICES, a SciPy distribution or its name as in "lognorm(1.2)", a PH or a MAP.
# None stands for the arrivals' own service times, and for constant ones if they bring none.
Service: TypeAlias = Any


def own_mean(arrivals: object) -> float | None:
    """The mean of the service times that a trace or a model brings, if it brings any."""
    return getattr(arrivals, "mean_service", None)


def brings_only_means(arrivals: object) -> bool:
    """Whether they are counts with a mean service time for each interval."""
    return getattr(arrivals, "service_means", None) is not None


def with_means(times: Floats, means: Floats) -> Floats:
    """The `times`, scaled so that each run of equal `means` has just that mean.

    A measured mean holds the luck of its interval already, which free draws would add again.
    """
    if not len(means):
        return times
    firsts = np.flatnonzero(np.diff(means, prepend=np.nan))
    sizes = np.diff(firsts, append=len(means))
    drawn = np.repeat(np.add.reduceat(times, firsts) / sizes, sizes)
    return means * np.divide(times, drawn, out=np.ones(len(times)), where=drawn > 0)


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
            service = load_without_clock(service)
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
        if not is_distribution(law):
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

    @property
    def is_exponential(self) -> bool:
        return isinstance(self.law, PH) and self.law.order == 1

    @property
    def is_independent(self) -> bool:
        """Whether each time is drawn on its own, whatever the arrivals and the other times are."""
        return not (self.is_own or isinstance(self.law, MAP))

    def survival(self, time: float) -> float:
        """The share of the times that are longer."""
        if self.law is None:
            return float(time < 1)
        if isinstance(self.law, PH):
            return 1 - float(self.law.cdf([time])[0])
        return float(self.law.sf(time * self._mean))

    @cached_property
    def tail_index(self) -> float:
        """The order from which the moments are infinite, if that is 2 or less; else infinity."""
        if not is_distribution(self.law) or self.law.var() < math.inf:
            return math.inf
        near, far = _FAR_TAIL
        slope = math.log(near / far) / math.log(self.law.isf(far) / self.law.isf(near))
        return min(round(slope, 3), 2.0)

    def __str__(self) -> str:
        if self.is_own:
            return "the arrivals' own service times"
        is_named = self.name in NAMED_SERVICES
        return f"{self.name} service" if is_named else f"service like {self.name}"

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        if self.law is None:
            return np.ones(count)
        if isinstance(self.law, PH) and self.law.order == 1:  # quicker, and nothing to compile
            return rng.exponential(self.law.mean, count)
        if isinstance(self.law, PH | MAP):
            return self.law.sample(count, rng)
        return self.law.rvs(count, random_state=rng) / self._mean

    @cached_property
    def _mean(self) -> float:
        return float(self.law.mean())
