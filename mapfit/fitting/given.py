"""No fit at all, so that a given MAP can be scored and reduced like a fitted one."""

from mapfit.base.errors import NotApplicableError
from mapfit.fitting.result import Fit
from mapfit.models.map import MAP


def as_given(source: object, order: int | None = None) -> Fit[MAP]:
    if not isinstance(source, MAP):
        raise NotApplicableError(
            "`given` needs a sweep whose subject is a `model` with `exact: true`"
        )
    return Fit(source, "given", 0.0, 0, "given")
