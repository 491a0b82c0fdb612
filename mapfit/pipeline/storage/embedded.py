"""Small models and queues as JSON, inside a key or a cell."""

import json
from collections.abc import Mapping
from typing import Any

from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.description import Queue

_SETTINGS = ("servers", "capacity", "patience", "rate", "sources")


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


def embed_queue(queue: Queue) -> dict[str, str]:
    """The variables of a cell that describe it."""
    settings = {
        name: getattr(queue, name)
        for name in _SETTINGS
        if getattr(queue, name) != getattr(Queue(), name)
    }
    return {"service_model": json.dumps(embed(queue.service))} | (
        {"queue_settings": json.dumps(settings)} if settings else {}
    )


def restore_queue(cell: Mapping[str, Any]) -> Queue:
    settings = json.loads(cell.get("queue_settings") or "{}")
    return Queue(service=restore(json.loads(cell["service_model"])), **settings)
