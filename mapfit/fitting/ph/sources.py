"""What a PH is fitted to when it is not a trace, as the CLI and the config name it."""

import os
from collections.abc import Sequence

from mapfit.base.errors import InputError
from mapfit.fitting.ph.moment_checks import Moments
from mapfit.fitting.ph.observations import Observations
from mapfit.models.files import load_me
from mapfit.models.me import ME

File = str | os.PathLike[str]


def ph_source(
    moments: Sequence[float] | None = None,
    distribution: str | None = None,
    table: File | None = None,
    me: File | None = None,
) -> Moments | Observations | ME | None:
    """The one source that is given, or None."""
    if sum(value is not None for value in (moments, distribution, table, me)) > 1:
        raise InputError("give only one of moments, a distribution, a table and an ME file")
    if table is not None:
        from mapfit.reading.numeric_table import read_numeric_table
        from mapfit.reading.table import naming

        columns = read_numeric_table(table)
        with naming(table):
            return Observations.from_table(columns)
    if distribution is not None:
        return Observations.from_distribution(distribution)
    return Moments(moments) if moments is not None else load_me(me) if me is not None else None
