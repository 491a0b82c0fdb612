"""The kinds of value in a config."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
)

from mapfit.base.errors import check_choice
from mapfit.fitting.result import MAX_ORDER
from mapfit.pipeline.config.paths import existing, folders_of, written_in
from mapfit.queues.service import Shape, names_a_file


def one_of(what: str, known: Iterable[str]) -> AfterValidator:
    return AfterValidator(lambda value: check_choice(what, value.strip().lower(), known))


def must(holds: Callable[[Any], bool], message: str) -> AfterValidator:
    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(f"{message}, not {value!r}")
        return value

    return AfterValidator(check)


def _listed(value: Any) -> Any:
    if isinstance(value, str) and ", " in value:
        return written_in(value.split(", "), folders_of(value))
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _service(service: Any) -> str:
    if not isinstance(service, str) or names_a_file(service):
        return str(existing(service))
    return Shape.of(service).name


ServiceName = Annotated[str, BeforeValidator(_service)]
File = Annotated[Path, BeforeValidator(existing)]
Order = Annotated[int, Field(ge=1, le=MAX_ORDER)]
DeltaRate = Annotated[float, must(lambda x: 0 < x <= 1, "a delta_rate must lie in (0, 1]")]
Utilization = Annotated[float, must(lambda x: x > 0, "a utilization must lie in (0, 1)")]
Listed = BeforeValidator(_listed)
Distinct = must(lambda values: len(set(values)) == len(values), "each value may stand only once")


def plain_key(key: Any) -> str:
    return str(key).strip().lower().replace("-", "_")
