"""The clock of a model as its file holds it."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

from mapfit.base.errors import InputError
from mapfit.models.clocked import ClockedMAP, Doubt
from mapfit.models.map import MAP

_ARRAYS = ("service_factor", "hour_spread", "profile")


def written(model: ClockedMAP) -> dict[str, Any]:
    return {
        "first_day": model.first_day.isoformat(),
        "timezone": model.timezone,
        "trend": model.trend,
        "doubt": asdict(model.doubt),
        "set_aside": {day.isoformat(): reason for day, reason in model.set_aside.items()},
        **{name: getattr(model, name).tolist() for name in _ARRAYS},
    }


def read(record: Mapping[str, Any], bursts: MAP) -> ClockedMAP:
    try:
        parts = dict(record)
        parts["first_day"] = date.fromisoformat(str(parts["first_day"]))
        parts["doubt"] = Doubt(**parts.get("doubt", {}))
        days = dict(parts.get("set_aside", {}))
        parts["set_aside"] = {date.fromisoformat(str(d)): str(why) for d, why in days.items()}
        return ClockedMAP(bursts, **parts)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"the clock needs a `profile` and a `first_day`, as docs/schedules.md says ({error})"
        ) from None
