"""Why a file was read as it was, and the options that would read it so again."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral
from typing import Any

from mapfit.base.arrays import Seed
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Decision
from mapfit.traces.counts import Counts
from mapfit.traces.trace import Trace


@dataclass(frozen=True, eq=False)
class Explanation:
    """A trace, and how the reader came to it.

    Attributes:
        decisions: each with its subject, its choice, its reason and the options that pin it.
        options: those that were given, and those that pin the rest. With them, `read_trace` gives
            the same trace.
    """

    trace: Trace | Counts
    decisions: tuple[Decision, ...]
    options: Mapping[str, Any]

    @classmethod
    def of(
        cls, trace: Trace | Counts, decisions: Iterable[Decision], given: ReadOptions, seed: Seed
    ) -> "Explanation":
        """An option that two decisions need with different values pins neither."""
        made = tuple(decisions)
        options = {}
        for option in fields(ReadOptions):
            name = option.name
            values = [decision.options[name] for decision in made if name in decision.options]
            said = getattr(given, name)
            if said is not None and (name, said) != ("kind", "counts"):  # which is one of three
                options[name] = said
            elif len(set(values)) == 1:
                options[name] = values[0]
        if isinstance(seed, Integral) and seed:
            options["seed"] = int(seed)
        return cls(trace, made, options)

    @property
    def flags(self) -> str:
        """The options for the command line, quoted for a shell."""
        return shlex.join(word for option in self.options.items() for word in _words(*option))

    def to_dict(self) -> dict[str, Any]:
        """Without the trace, and ready for JSON."""
        decisions = [asdict(decision) for decision in self.decisions]
        return {"decisions": decisions, "options": dict(self.options), "flags": self.flags}


def _words(name: str, value: object) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if value is True:
        return [flag]
    values = value if isinstance(value, list | tuple) else [value]
    return [word for each in values for word in (flag, str(each))]
