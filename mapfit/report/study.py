"""What is shown of a study as a whole."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

_VARYING = re.compile(r"\S*[/\\]\S*|'[^']*'|\d[\d.,e+%-]*( \d[\d.,]*)*")
_NAMED = 3  # traces, beside a remark that they share


class Standing(NamedTuple):
    """The approaches to one question, each at its best settings for each trace.

    Attributes:
        errors: mean queue errors, with a row for each trace and a column for each approach.
        seconds: the median CPU time of a fit, by approach.
        own_replay: by trace, the error of the fitted part's replay against the scored part's.
    """

    question: str
    is_unseen: bool
    errors: pd.DataFrame
    seconds: pd.Series
    own_replay: pd.Series

    @property
    def table(self) -> pd.DataFrame:
        """From the best mean rank on. An approach that failed on a trace ranks last there."""
        ranks = self.errors.round(9).rank(axis=1, na_option="bottom")
        columns = {
            "mean_rank": ranks.mean(),
            "wins": ranks.eq(ranks.min(axis=1), axis=0).sum(),
            "error": np.exp(np.log(self.errors).mean()),
            "worst": self.errors.max(),
            "failed": self.errors.isna().sum(),
            "seconds": self.seconds,
        }
        return pd.DataFrame(columns).sort_values("mean_rank", kind="stable")

    @property
    def to_beat(self) -> float:
        return float(np.exp(np.log(self.own_replay).mean()))


class AxisEffect(NamedTuple):
    """`points` has each `approach` and `value`, and the `mean` and `std` of the error's log."""

    name: str
    points: pd.DataFrame
    is_sampled: bool


def gathered(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a trace and a remark, a line for all that differ only in numbers and names."""
    alike: dict[str, dict[str, list[str]]] = {}
    for trace, remark in remarks:
        own = alike.setdefault(_VARYING.sub("", remark), {}).setdefault(trace, [])
        own.append(remark)
    lines = []
    for by_trace in alike.values():
        (first, remarks_on_it), *others = by_trace.items()
        more = [trace for trace, _ in others[:_NAMED]]
        if len(others) > _NAMED:
            more.append(f"{len(others) - _NAMED:,} more")
        lines.append(f"{first}: {remarks_on_it[0]}" + f" (likewise {'; '.join(more)})" * bool(more))
    return lines
