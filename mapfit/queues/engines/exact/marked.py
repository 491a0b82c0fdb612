"""One server with room for all, fed by a marked MAP whose arrivals bring their service times."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.models.histogram import Histogram
from mapfit.queues.engines.exact.inversion import Complex, circle, inverted
from mapfit.queues.engines.exact.passage import workload
from mapfit.queues.engines.exact.spectral import PRECISION, eigen, falling
from mapfit.queues.engines.exact.transforms import Transforms
from mapfit.queues.engines.outcome import Outcome

_TERMS_IN_TIME, _TERMS_IN_LEVELS = 150, 16


class Workload:
    """The work in the system.

    Attributes:
        mean: by phase, each entry times the phase's probability.
        idle: the probability of no work, by phase.
    """

    def __init__(
        self,
        D0: Floats,
        D: Floats,
        laws: Transforms,
        guess: Floats | None = None,
        precision: float = PRECISION,
    ) -> None:
        self.D, self.laws, self.rates = D, laws, D0 + D.sum(axis=0)
        self.falling = falling(D0, D, laws, guess, precision)
        self._work, squares = np.tensordot([laws.means, laws.second_moments], D, 1)
        found = workload(self.rates, self._work, squares, np.abs(self.falling.Q))
        (self.mean,), self._solver, self._spare, (self.alpha,), (self._g,) = found
        self._load = (self.alpha @ self._work).sum()
        self.idle = (1 - self._load) * self._g
        self._known: dict[bytes, tuple[Complex, Complex]] = {}

    def _system(self, s: Complex) -> tuple[Complex, Complex]:
        values = self.laws(-s)[0].T
        system = self.rates + s[:, None, None] * np.eye(len(self.idle))
        system += np.tensordot(values.real, self.D, 1)
        if np.iscomplexobj(s):  # apart, which spares a complex copy of all the marks' matrices
            system += 1j * np.tensordot(values.imag, self.D, 1)
        return system, values + 1

    def transform(self, s: Complex) -> tuple[Complex, Complex]:
        """E[exp(−s work)] by phase, and E[exp(−s X_k)] by mark, each with a row for each s."""
        system, services = self._system(s)
        return np.linalg.solve(system.mT, np.outer(s, self.idle)[:, :, None])[:, :, 0], services

    def remembered(self, s: Complex) -> tuple[Complex, Complex]:
        """`transform`, for all the classes that ask for it in turn."""
        if (key := s.tobytes()) not in self._known:
            self._known[key] = self.transform(s)
        return self._known[key]

    def gradients(self, weights: Floats, s: Floats) -> tuple[Floats, Floats]:
        """Of `mean` @ `weights`, and then of each `transform` @ `weights`, in each D_k and in α.

        They hold for changes that keep D0, the row sums of D1, and each mark's rate.
        """
        u, w, found = self._solver @ weights, self.mean, self.falling
        through_rates, u[self._spare] = u[self._spare], 0.0
        by_work = through_rates * w[:, None] - np.outer(self.alpha, u)
        v = np.linalg.solve(self._system(s)[0], weights)
        direct = [
            self.laws.means[:, None, None] * by_work - np.outer(w, u),
            *-np.einsum("si,sk,sj->skij", *self.transform(s), v),
        ]
        by_g = (1 - self._load) * np.vstack([-u, s[:, None] * v])
        by_Q = np.linalg.solve(self._g - found.Q, by_g.T).T
        by_alpha = np.vstack([u - self._work @ u, np.zeros_like(v)])
        return direct + found.gradients(self._g, by_Q), by_alpha


class Seen(Outcome):
    """What the arrivals with some of the marks meet."""

    def __init__(self, work: Workload, services: Sequence[Histogram], marks: Ints) -> None:
        self._work, self._marks = work, marks
        arriving = work.D[marks].sum(axis=2)
        self.rate = float((arriving @ work.alpha).sum())
        self._arriving = arriving / self.rate
        self._at_once = self._arriving @ work.idle
        self._services = [services[k] for k in marks]
        self.wait_probability = 1 - float(self._at_once.sum())
        self.mean_wait = max(float((self._arriving @ work.mean).sum()), 0.0)
        self.mean_service = float(work.laws.means[marks] @ self._arriving @ work.alpha)
        self.mean_in_system = self.rate * self.mean_response
        self._delayed = inverted(self._transforms, _TERMS_IN_TIME)

    def _transforms(self, s: Complex) -> Complex:
        """Of the tails of the wait and of the response, among those who have to wait."""
        work, services = self._work.remembered(s)
        waits = (work - self._work.idle) @ self._arriving.T
        responses = waits * services[:, self._marks]
        return (self.wait_probability - np.array([waits, responses]).sum(axis=2)) / s

    def tail(self, of: str, value: float) -> float:
        delayed = self._delayed(value)[int(of != "wait")] if value > 0 else self.wait_probability
        if of != "wait":  # these may jump, which an inversion would blur
            delayed += self._at_once @ [law.survival(value) for law in self._services]
        return float(np.clip(delayed, 0.0, 1.0))


class MarkedQueue(Seen):
    """`classes` holds the class of each mark, as a place among the `names`."""

    def __init__(
        self,
        D0: Floats,
        D: Floats,
        services: Sequence[Histogram],
        classes: Ints,
        names: Sequence[str],
    ) -> None:
        super().__init__(Workload(D0, D, Transforms(services)), services, np.arange(len(D)))
        self._class_marks = {name: np.flatnonzero(classes == i) for i, name in enumerate(names)}
        self._beyond = cache(self._more_than)

    @cached_property
    def classes(self) -> dict[str, Outcome]:  # type: ignore[override]
        return {
            name: Seen(self._work, self._services, marks)
            for name, marks in self._class_marks.items()
        }

    def tail(self, of: str, value: float) -> float:
        return self._beyond(int(value)) if of == "in_system" else super().tail(of, value)

    def distribution(self, count: int) -> Floats:
        """Of the number in system."""
        return np.maximum(-np.diff([1.0, *map(self._beyond, range(count))]), 0.0)

    def _more_than(self, level: int) -> float:
        """More than n are there while someone who has been followed by exactly n has not left.

        So the tails' generating function is ∫ r(t) exp((D0 + z D1) t) 1 dt, where r(t) is the rate
        of arrivals whose response outlasts t, by the phase that they enter.
        """
        work = self._work
        if level == 0:
            return 1 - float(work.idle.sum())
        (logs, weights), D1 = circle(level, _TERMS_IN_LEVELS), work.D.sum(axis=0)
        roots, vectors = eigen(work.rates + np.expm1(logs)[:, None, None] * D1)
        parts = vectors * np.linalg.solve(vectors, np.ones(len(D1)))[:, None, :]
        total = 0.0
        for weight, s, part in zip(weights, -roots, parts, strict=True):
            before = work.transform(s)[0]
            # The transform of the responses by phase, from the workload's own equation.
            leaving = s[:, None] * (work.idle - before) - before @ (work.rates - D1)
            total += weight * np.einsum("li,il,l", work.alpha @ D1 - leaving, part, 1 / s).real
        return float(np.clip(total, 0.0, 1.0))
