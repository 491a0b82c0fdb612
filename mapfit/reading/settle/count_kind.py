"""Whether counts are increments or a running total, as their course shows."""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.reading.cells.profile import words
from mapfit.reading.table import Refusal, Remarks

_RESETS = 0.1  # of a counter's changes, at most
_FEW_RISES = 10  # fewer may be chance, or the stages of a load test
_TOTAL_WORDS = {"total", "cumulative", "counter"}


def settle_kind(values: Floats, name: str, remarks: Remarks) -> str:
    """The values are by series, and then by time. `name` is that of their column."""
    known = values[~np.isnan(values)]
    changes = np.diff(known)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if not rises or falls > _RESETS * (rises + falls):
        if (known % 1).any():
            remarks.warnings.append(
                "the numbers are not whole, and are taken as arrivals per interval; --kind "
                "increments confirms that, and --kind rates takes them as arrivals per second"
            )
        remarks.decide("kind", "increments", "the numbers do not keep rising", kind="increments")
        return "increments"

    if not _TOTAL_WORDS & set(words(name)):
        if rises < _FEW_RISES:
            raise Refusal(
                "the numbers never fall; say --kind counter if they are a running total, or "
                "--kind increments if each counts its own interval",
                kind=["counter"],
            )
        remarks.warnings.append(
            "the numbers hardly ever fall, and are taken as a running total; --kind counter "
            "confirms that, and --kind increments overrules it"
        )
    remarks.decide("kind", "counter", "the numbers hardly ever fall", kind="counter")
    return "counter"
