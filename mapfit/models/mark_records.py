"""The marks of a model as its file holds them."""

from typing import Any

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.models import typed_json
from mapfit.models.histogram import Histogram
from mapfit.models.marked import Mark, MarkedMAP

_PARTS = ("low", "high", "weights")


def written(model: MarkedMAP) -> list[dict[str, Any]]:
    return [_record(mark, share) for mark, share in zip(model.marks, model.shares, strict=True)]


def _record(mark: Mark, share: Floats) -> dict[str, Any]:
    record: dict[str, Any] = {} if mark.label is None else {"class": mark.label}
    record["share"] = (share[0] if len(share) == 1 else share).tolist()
    if mark.service:
        record["service"] = {part: getattr(mark.service, part).tolist() for part in _PARTS}
    return record


def read(records: Any) -> list[Mark]:
    """.mat and .npz files hold the records as JSON text."""
    records = typed_json.parse(records) if isinstance(records, str) else records
    if not (isinstance(records, list) and records and all(map(_is_record, records))):
        raise InputError(
            "the marks must be a list, and each must have a `share`, and a `class` or a `service` "
            "with `low`, `high` and `weights`"
        )
    return [
        Mark(
            record["share"],
            Histogram(**record["service"]) if "service" in record else None,
            str(record["class"]) if "class" in record else None,
        )
        for record in records
    ]


def _is_record(record: Any) -> bool:
    if not (
        isinstance(record, dict) and {"share"} < record.keys() <= {"share", "class", "service"}
    ):
        return False
    service = record.get("service", dict.fromkeys(_PARTS))
    return isinstance(service, dict) and service.keys() == set(_PARTS)
