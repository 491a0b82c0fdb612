"""How long those who wait will stay."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.base.quantities import moderate, seconds
from mapfit.models.distributions import is_distribution, named_distribution

_SHARES = np.concatenate([[0], np.geomspace(1e-12, 0.5, 30), 1 - np.geomspace(0.5, 1e-12, 30), [1]])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True, eq=False)
class Patience:
    """A random time, cut off at a timeout.

    Attributes:
        scale: the mean of an exponential time, or the factor on the `law`'s times. It is infinite
            where only the timeout ends a wait.
        law: a SciPy distribution, in place of the exponential one.
    """

    scale: float = math.inf
    law: Any = None
    timeout: float = math.inf

    @classmethod
    def of(cls, patience: Any, timeout: float | None) -> "Patience | None":
        """From a queue's two options, as `read_patience` and `read_timeout` give them."""
        if patience is None and timeout is None:
            return None
        limit = timeout or math.inf
        if patience is None or isinstance(patience, float):
            return cls(patience or math.inf, None, limit)
        law = named_distribution(patience) if isinstance(patience, str) else patience
        if not law.support()[0] >= 0:
            raise InputError("the patience has invalid parameters, or can be negative")
        if not (timeout or law.mean() < math.inf):
            raise InputError("the patience has no finite mean; add a --timeout")
        return cls(1.0, law, limit)

    @property
    def is_exponential(self) -> bool:
        return self.law is None and math.isinf(self.timeout)

    def in_units_of(self, time: float) -> "Patience":
        return Patience(self.scale / time, self.law, self.timeout / time)

    @cached_property
    def mean(self) -> float:
        if math.isinf(self.scale):
            return self.timeout
        cut = self.timeout / self.scale
        if self.law is None:
            return -self.scale * math.expm1(-cut)
        if math.isinf(cut):
            return self.scale * float(self.law.mean())
        from scipy.integrate import quad

        early = quad(self.law.ppf, 0, self.law.cdf(cut))[0]
        return self.scale * float(early + cut * self.law.sf(cut))

    def survival(self, waits: ArrayLike) -> Floats:
        """The share that still waits after each of these times."""
        times = np.asarray(waits, float)
        scaled = times / self.scale
        staying = np.exp(-scaled) if self.law is None else self.law.sf(scaled)
        return np.where(times < self.timeout, staying, 0.0)

    @cached_property
    def bends(self) -> Floats:
        """Times between which the share that still waits is smooth."""
        if math.isinf(self.scale):
            return np.array([self.timeout])
        with np.errstate(divide="ignore"):
            times = -np.log1p(-_SHARES) if self.law is None else self.law.ppf(_SHARES)
        return np.minimum(self.scale * times, self.timeout)

    def mean_up_to(self, waits: Floats) -> Floats:
        """The mean of the lesser of the patience and each of these times."""
        times = np.minimum(waits, self.timeout)
        if math.isinf(self.scale):
            return times
        if self.law is None:
            return -self.scale * np.expm1(-times / self.scale)
        edges = np.union1d(np.append(0.0, times), np.minimum(self.bends, times.max()))
        halves = np.diff(edges) / 2
        areas = halves * (self.survival(edges[:-1, None] + np.outer(halves, _NODES + 1)) @ _WEIGHTS)
        return np.interp(times, edges, np.append(0.0, np.cumsum(areas)))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        if math.isinf(self.scale):
            return np.full(count, self.timeout)
        if self.law is None:
            return np.minimum(rng.exponential(self.scale, count), self.timeout)
        return np.minimum(self.scale * self.law.rvs(count, random_state=rng), self.timeout)


def read_patience(what: str, patience: Any) -> Any:
    """A time in seconds. A distribution, or the text that names one, stays as it is."""
    if is_distribution(patience) or (isinstance(patience, str) and "(" in patience):
        return patience
    return read_timeout(what, patience)


def read_timeout(what: str, time: Any) -> float:
    if not (value := seconds(what, time)):
        raise InputError(
            f"a {what.lstrip('-')} of 0 means that nobody waits; give --places 0, "
            "or set the capacity to the number of servers"
        )
    return moderate(what, value)
