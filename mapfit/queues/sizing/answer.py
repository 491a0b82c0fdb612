"""The answer to `size`, in figures and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mapfit.base.shown import Shown
from mapfit.queues.description import Queue
from mapfit.queues.sizing.targets import Target


@dataclass(frozen=True, eq=False)
class Sizing(Shown):
    """The answer to `size`. Times are in seconds.

    Attributes:
        vary: what was searched for, and `answer` the value that was found.
        queue: the queue with that value.
        figures: its figures by name, as in a `QueueResult`, and those of the targets.
        curve: the targets' figures at the answer and around it, each with `meets`.
        erlang_c_servers: the fewest servers if arrivals were Poisson, service were exponential,
            and all could wait; None if no number of them would do.
        poisson_answer: the answer for Poisson arrivals and exponential service in this very queue,
            which is Erlang B or Erlang A; None if there is none.
    """

    vary: str
    answer: float
    targets: tuple[Target, ...]
    queue: Queue
    figures: Mapping[str, Any]
    curve: tuple[Mapping[str, Any], ...]
    erlang_c_servers: int | None
    poisson_answer: float | None
    warnings: tuple[str, ...]

    @property
    def headline(self) -> str:
        each = " from each source" * (self.queue.sources > 1)
        answer = {
            "servers": f"{self.answer:,} server{'s are' if self.answer > 1 else ' is'} the fewest",
            "capacity": f"A capacity of {self.answer:,} is the smallest",
            "rate": f"{self.answer:g} arrivals a second{each} is the highest rate",
        }
        return f"{answer[self.vary]} for {' and '.join(map(str, self.targets))}."

    @property
    def setting(self) -> str:
        return f"{self.queue}; a mean service time of {self.figures['service_time']:.4g} s."

    @property
    def columns(self) -> list[str]:
        """Of the curve, as a table."""
        return [
            name for name in self.curve[0] if name not in ("service_time", "intervals", "warnings")
        ]

    @property
    def comparison(self) -> str:
        servers = self.erlang_c_servers
        said = f"{servers:,} server{'s' * (servers > 1)}" if servers else "that none are enough"
        text = (
            "Erlang C, which assumes Poisson arrivals, exponential service and room for all, "
            f"says {said}{' at this rate' * (self.vary == 'rate')}."
        )
        if self.poisson_answer and (self.vary != "servers" or self.queue.sheds_load):
            text += (
                "\nWith Poisson arrivals and exponential service, "
                f"this queue's answer would be {self.poisson_answer:g}."
            )
        return text

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        return {
            self.vary: self.answer,
            "targets": list(map(str, self.targets)),
            **self.figures,
            "erlang_c_servers": self.erlang_c_servers,
            f"poisson_{self.vary}": self.poisson_answer,
            "curve": list(self.curve),
            "warnings": list(self.warnings),
        }
