"""The config's documentation, written from its models: a commented file, a table and a schema."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mapfit.pipeline.config.sampling import Sample
from mapfit.pipeline.config.schema import (
    Config,
    KnownValues,
    QueueConfig,
    ReductionConfig,
)
from mapfit.pipeline.config.traces import TraceConfig


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] != "path"):
        if isinstance(field.default, BaseModel):
            yield from _keys(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def _default(field: FieldInfo) -> str:
    return (
        ""
        if field.is_required() or field.default is None
        else json.dumps(field.default).replace('"', "")
    )


def _meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def _comment(field: FieldInfo, indent: str) -> list[str]:
    return textwrap.wrap(
        field.description or "", 98, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
    )


def commented_config(traces: Mapping[str, Mapping[str, Any]]) -> str:
    """A config for these traces, in which every other key stands with its default, switched off."""
    lines = ["# Run this sweep with `mapfit run`. Paths are relative to this file.", "traces:"]
    for name, keys in traces.items():
        lines += [
            f"  {json.dumps(name, ensure_ascii=False)}:",
            *(f"    {k}: {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items()),
        ]
    for name, field in _keys(TraceConfig):
        if name not in keys:
            lines.append(f"    # {f'{name}: {_default(field)}':<16} # {field.description}")
    section = ""
    for key, field in _keys(Config):
        head, _, name = key.rpartition(".")
        if key != "traces":
            lines += ["", *([f"# {head}:"] if head else [])] if not head or head != section else []
            section, indent = head, "#   " if head else ""
            lines += [
                *_comment(field, indent),
                f"{indent or '# '}{name}: {_default(field)}".rstrip(),
            ]
    return "\n".join(lines) + "\n"


def reference_table() -> str:
    rows = [
        *_keys(Config),
        *_keys(TraceConfig, "traces.NAME."),
        *_keys(QueueConfig, "queues.NAME."),
        *_keys(Sample, "sample."),
        *_keys(ReductionConfig, "reductions[]."),
        *_keys(KnownValues, "known[]."),
    ]
    lines = (
        f"| `{key}` | {f'`{_default(field)}`' if _default(field) else ''} | {_meaning(field)} |"
        for key, field in rows
    )
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *lines]) + "\n"


def schema() -> str:
    """JSON Schema of the config's long forms, for editors."""
    return json.dumps(Config.model_json_schema(), indent=1, ensure_ascii=False) + "\n"
