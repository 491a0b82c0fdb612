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
