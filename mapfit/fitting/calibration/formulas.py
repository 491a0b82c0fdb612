"""The figures of a MAP with mean gap 1, as formulas on a tape."""

import math
from functools import cache

from mapfit.fitting.search.tape import Matrix, Tape
from mapfit.queues.station import Station


class Formulas:
    """With `ticks` above 1, the MAP is a clock, and only every so-manyth tick is an arrival."""

    def __init__(self, ticks: int = 1) -> None:
        self.tape, self.ticks = Tape(), ticks
        self.D0, self.D1, self.alpha = self.tape.D0, self.tape.D1, self.tape.alpha
        self.pi, self.M = self.alpha @ self.D1, (0 - self.D0).inverse()
        self._stretch, self._below = cache(self._stretch_of), cache(self._below_of)

    def sums(self, s: float, doublings: int) -> Matrix:
        """E[exp(−s S_k)] = π ((sI − D0)⁻¹ D1)ᵏ 1, for k = 2^doublings gaps."""
        one_tick = (s / self.ticks - self.D0).inverse() @ self.D1
        return (self.pi @ _power(one_tick, self.ticks << doublings)).total()

    def scv(self) -> Matrix:
        """Each tick's variance, and the covariance of each pair of them."""
        weighted, plain, P = self.tape.identity, self.tape.identity, self.M @ self.D1
        power = P  # with m ticks so far: Σ (m − k) Pᵏ and Σ Pᵏ for k < m, and Pᵐ
        count = 1
        for digit in f"{self.ticks:b}"[1:]:
            weighted = weighted + plain * count + power @ weighted
            plain, power, count = plain + power @ plain, power @ power, 2 * count
            if digit == "1":
                plain, power, count = plain + power, power @ P, count + 1
                weighted = weighted + plain
        return (self.pi @ self.M @ weighted @ self.M).total() * (2 / count**2) - 1

    def autocorrelation(self, lag: int) -> Matrix:
        product = (self.pi @ self.M @ _power(self.M @ self.D1, lag, scaled=False) @ self.M).total()
        return (product - 1) @ self.scv().inverse()

    def joint_moment(self, i: int, j: int) -> Matrix:
        """E[X₀ⁱ X₁ʲ]."""
        first, second = (_power(self.M, k, scaled=False) for k in (i + 1, j))
        return (self.pi @ first @ self.D1 @ second).total() * (
            math.factorial(i) * math.factorial(j)
        )

    def survival(self, time: float, doublings: int) -> Matrix:
        """The chance that a gap outlasts an Erlang time of 2^doublings stages with this mean."""
        stage = (1 - self.D0 * (time / (1 << doublings))).inverse()
        return (self.pi @ _power(stage, 1 << doublings, scaled=False)).total()

    def queue(self, station: Station) -> tuple[Matrix, Matrix]:
        """The loss and the mean wait, in service times, with exponential service.

        The levels from c − 1 to the capacity must be a power of two apart. The chain is watched
        at those two alone, and the balance of its flows and of its second moment gives the rest.
        """
        assert station.capacity
        c, places = station.servers, station.capacity - station.servers + 1
        D1, alpha, mu = self.D1, self.alpha, station.servers / station.offered
        falling, climbing, rising, sinking, _, _ = self._stretch(mu, int(math.log2(places)))
        local, lower = self._below(mu / c, c - 1)
        to_top = D1 @ climbing @ (mu - (self.D0 + D1 + rising * mu)).inverse()
        bottom = alpha @ (alpha - (local + D1 @ falling + to_top @ sinking * mu)).inverse()
        unused = (bottom @ ((lower + 1) * mu - (lower + to_top) @ D1)).total()
        bottom = unused.inverse() @ bottom * (mu - 1)
        top, upper = bottom @ to_top, alpha - bottom @ lower
        loss, flow = (top @ D1).total(), (upper - top) @ D1
        tilt = (flow - (upper - bottom) * mu) @ (alpha - self.D0 - D1).inverse()
        number = ((tilt @ D1).total() - loss * places + flow.total()) * (1 / (mu - 1))
        return loss, (number * mu - flow.total()) @ (1 - loss).inverse() * (1 / c)

    def tail(self, load: float, level: int) -> Matrix:
        """P(more than `level` in the system) = α Rˡᵉᵛᵉˡ⁺¹ 1, at one exponential server."""
        falling = self._stretch(1 / load, level.bit_length() + 4)[0]
        R = self.D1 @ (1 / load - (self.D0 + self.D1 @ falling)).inverse()
        return (self.alpha @ _power(R, level + 1, scaled=False)).total()

    def _stretch_of(self, mu: float, doublings: int) -> tuple[Matrix, ...]:
        """Where the chain first meets an end of 2^doublings levels, and in which phase.

        From just above the bottom it falls or climbs, from just below the top it rises or sinks,
        and from the middle it goes up or down.
        """
        if doublings == 0:
            nothing = self.tape.identity * 0
            return nothing, self.tape.identity, nothing, self.tape.identity, nothing, nothing
        falling, climbing, rising, sinking, up, down = self._stretch(mu, doublings - 1)
        if doublings == 1:
            stay = (mu - self.D0).inverse()
            up, down = stay @ self.D1, stay * mu
        else:
            stay = (1 - (up @ down + down @ up)).inverse()
            up, down = stay @ (up @ up), stay @ (down @ down)
        return (
            falling + climbing @ down,
            climbing @ up,
            rising + sinking @ up,
            sinking @ down,
            up,
            down,
        )

    def _below_of(self, mu: float, level: int) -> tuple[Matrix, Matrix]:
        """A level's rates once those below are hidden, and their mass for each unit of its own."""
        local, lower = self.D0, self.tape.identity * 0
        for k in range(1, level + 1):
            step = (local * (-1 / (k * mu))).inverse()
            local, lower = self.D0 - k * mu + step @ self.D1, step @ (lower + 1)
        return local, lower


def _power(matrix: Matrix, exponent: int, scaled: bool = True) -> Matrix:
    result = matrix
    for digit in f"{exponent:b}"[1:]:
        result = result.squared() if scaled else result @ result
        result = result @ matrix if digit == "1" else result
    return result
