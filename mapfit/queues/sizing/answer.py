"""The answer to `size`, in figures and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mapfit.base.shown import Shown
from mapfit.queues.description import Queue
from mapfit.queues.figures import SHED, for_json
from mapfit.queues.sizing.targets import Target, listed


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
        erlang_a_servers: as for Erlang C, but with an exponential patience of the queue's mean;
            None if nobody gives up.
        stretches: the answer for each quarter of a trace on its own, or None for a quarter that
            has none. It is empty for a model, a short trace and one that is run `once`.
        with_ties_kept: the answer if the tied arrivals that the reader spread came together.
        set_by_keeping_up: whether a trace's rate, and not the targets, set the answer.
        people: those to put on the roster, if a shrinkage was given.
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
    erlang_a_servers: int | None = None
    stretches: tuple[float | None, ...] = ()
    with_ties_kept: float | None = None
    set_by_keeping_up: bool = False
    people: int | None = None

    @property
    def headline(self) -> str:
        each = " from each source" * (self.queue.sources > 1)
        best = {
            "servers": f"{_servers(self.answer)} {'are' if self.answer > 1 else 'is'} the fewest",
            "capacity": f"A capacity of {self.answer:,} is the smallest",
            "rate": f"{self.answer:g} arrivals a second{each} is the highest rate",
        }[self.vary]
        if self.set_by_keeping_up:
            return f"{best} for keeping up with the trace, and {listed(self.targets)} then holds."
        return f"{best} for {listed(self.targets)}."

    @property
    def _stretch_range(self) -> tuple[float, float] | None:
        found = [answer for answer in self.stretches if answer]
        return (min(found), max(found)) if found else None

    @property
    def notes(self) -> list[str]:
        """Sentences that belong beside the answer."""
        notes = []
        if self.people is not None:
            notes.append(f"With shrinkage, that is {self.people:,} people on the roster.")
        if self.with_ties_kept not in (None, self.answer):
            notes.append(
                f"If tied arrivals really came together, it is {self.with_ties_kept:g} "
                "(--ties keep)."
            )
        if self._stretch_range:
            low, high = self._stretch_range
            verb = "allow" if self.vary == "rate" else "need"
            span = f"{low:g} each" if low == high else f"{low:g} to {high:g}"
            notes.append(f"The log's four quarters {verb} {span}.")
        if unmet := self.stretches.count(None):
            notes.append(f"On {unmet} of the four quarters, no size meets the targets.")
        return notes

    @property
    def setting(self) -> str:
        return f"{self.queue}; a mean service time of {self.figures['service_time']:.4g} s."

    @property
    def columns(self) -> list[str]:
        """Of the curve, as a table."""
        hidden = ("service_time", "service_level", "intervals", "warnings")
        return [name for name in self.curve[0] if name not in hidden]

    @property
    def comparison(self) -> str:
        at_rate = " at this rate" * (self.vary == "rate")
        lines = []
        if not self.queue.sheds_load or any(t.figure not in SHED for t in self.targets):
            lines.append(
                "Erlang C, which assumes Poisson arrivals, exponential service and room for all, "
                f"says {_servers(self.erlang_c_servers)}{at_rate}."
            )
        if self.queue.giving_up:
            lines.append(
                "Erlang A, which adds an exponential patience of the same mean, "
                f"says {_servers(self.erlang_a_servers)}{at_rate}."
            )
        said = (self.erlang_c_servers, self.erlang_a_servers) if self.vary == "servers" else ()
        if self.poisson_answer and (self.queue.capacity or self.poisson_answer not in said):
            lines.append(
                "With Poisson arrivals and exponential service, "
                f"this queue's answer would be {self.poisson_answer:g}."
            )
        return "\n".join(lines)

    def summary(self) -> dict[str, Any]:
        """Ready for JSON, in which an infinite figure is None."""
        summary = {
            self.vary: self.answer,
            "people": self.people,
            "targets": list(map(str, self.targets)),
            **self.figures,
            "erlang_c_servers": self.erlang_c_servers,
            "erlang_a_servers": self.erlang_a_servers,
            f"poisson_{self.vary}": self.poisson_answer,
            "stretches": self.stretches,
            "stretch_range": self._stretch_range,
            "with_ties_kept": self.with_ties_kept,
            "set_by_keeping_up": self.set_by_keeping_up,
            "curve": self.curve,
            "warnings": self.warnings,
        }
        return for_json(summary)


def _servers(count: float | None) -> str:
    return f"{count:,} server{'s' * (count > 1)}" if count else "that none are enough"
