"""What a PH is fitted to when it is not a trace, as the CLI and the config name it."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from mapfit.base.errors import InputError
from mapfit.fitting.ph.moment_checks import Moments
from mapfit.fitting.ph.observations import Observations
from mapfit.models.files import load_me
from mapfit.models.me import ME

Source: TypeAlias = Moments | Observations | ME


def ph_source(
    moments: Sequence[float] | None = None,
    distribution: str | None = None,
    table: Mapping[str, ArrayLike] | None = None,
    me: str | os.PathLike[str] | None = None,
) -> Source | None:
    """The one source that is given, or None. A table is its columns by name."""
    check_one_source(moments, distribution, table, me)
    if moments is not None:
        return Moments(moments)
    if distribution is not None:
        return Observations.from_distribution(distribution)
    if table is not None:
        return Observations.from_table(table)
    return None if me is None else load_me(me)


def check_one_source(*sources: object) -> None:
    if sum(source is not None for source in sources) > 1:
        raise InputError("give only one of moments, a distribution, a table and an ME file")
