"""A sampled search: scrambled Sobol points in place of a grid of values."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from mapfit.pipeline.config.axes import MAX_VARIANTS
from mapfit.pipeline.config.sections import Section


class Span(Section):
    uniform: tuple[float, float] | None = None
    """From the first number to the second."""
    log: tuple[float, float] | None = None
    """The same, evenly in the logarithm."""
    integers: tuple[int, int] | None = None
    """Whole numbers, with both ends."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_dump(exclude_none=True)
        if len(given) != 1:
            raise ValueError("give one of `uniform`, `log` and `integers`, as in {log: [1e-8, 1]}")
        ((low, high),) = given.values()
        if not low < high or (self.log and low <= 0):
            raise ValueError("a span needs a lower end below its upper, and above 0 for `log`")
        return self

    def at(self, share: float) -> float:
        if self.integers:
            low, high = self.integers
            return min(low + math.floor(share * (high - low + 1)), high)
        first, last = self.uniform or self.log or (0.0, 0.0)
        value = first * (last / first) ** share if self.log else first + share * (last - first)
        return min(max(float(f"{value:.6g}"), first), last)  # alike on every machine


class Sample(Section):
    points: Annotated[int, Field(ge=1, le=MAX_VARIANTS)]
    """How many. More points extend the search, and leave the earlier ones as they are."""
    over: Annotated[dict[str, Span], Field(min_length=1)]
    """By dotted key, `{uniform: [a, b]}`, `{log: [a, b]}` or `{integers: [a, b]}`."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of the scrambling."""

    def values(self) -> list[dict[str, Any]]:
        """Of each point, by dotted key."""
        from scipy.stats import qmc

        keys = sorted(self.over)
        sobol = qmc.Sobol(len(keys), rng=self.seed)
        shares = sobol.random_base2(math.ceil(math.log2(self.points)))[: self.points]
        return [{k: self.over[k].at(x) for k, x in zip(keys, row, strict=True)} for row in shares]
