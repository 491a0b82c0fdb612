"""Small models and queues as JSON, inside a key or a cell."""

import json
from collections.abc import Mapping
from typing import Any

from mapfit.models import mark_records
from mapfit.models.histogram import Histogram
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP, independently
from mapfit.models.ph import PH
from mapfit.queues.description import Queue
from mapfit.queues.service import own_mean


def embed(value: Any) -> Any:
    if isinstance(value, MAP):
        return {"D0": value.D0.tolist(), "D1": value.D1.tolist()}
    if isinstance(value, PH):
        return {"pi": value.pi.tolist(), "D0": value.D0.tolist()}
    return value


def restore(value: Any) -> Any:
    """The embedded model; any other value is returned as it is."""
    if isinstance(value, dict) and "D0" in value:
        return MAP(value["D0"], value["D1"]) if "D1" in value else PH(value["pi"], value["D0"])
    return value


def embed_marks(model: MAP) -> str | None:
    return json.dumps(mark_records.written(model)) if isinstance(model, MarkedMAP) else None


def restore_model(cell: Mapping[str, Any]) -> MAP:
    model = MAP(cell["D0"], cell["D1"])
    return MarkedMAP(model, mark_records.read(cell["marks"])) if cell.get("marks") else model


def embed_law(law: Histogram | None) -> str | None:
    return json.dumps({name: part.tolist() for name, part in vars(law).items()}) if law else None


def restore_law(cell: Mapping[str, Any]) -> Histogram | None:
    return Histogram(**json.loads(cell["service_law"])) if cell.get("service_law") else None


def with_law(model: MAP, law: Histogram | None) -> MAP:
    """`with_work_of` for a trace of which only the law of the service times is at hand."""
    return independently(model, law) if law and not own_mean(model) else model


def embed_queue(queue: Queue) -> dict[str, str]:
    """The variables of a cell that describe it, once it is `fed_by` its trace."""
    service = queue.shape.name if queue.service is None else embed(queue.service)
    settings = {name: getattr(queue, name) for name in queue.given() if name != "service"}
    return {"service_model": json.dumps(service)} | (
        {"queue_settings": json.dumps(settings)} if settings else {}
    )


def restore_queue(cell: Mapping[str, Any]) -> Queue:
    settings = json.loads(cell.get("queue_settings") or "{}")
    return Queue(service=restore(json.loads(cell["service_model"])), **settings)
