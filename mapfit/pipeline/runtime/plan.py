"""From a config to its jobs."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mapfit.errors import InputError
from mapfit.fingerprint import PACKAGE, code_fingerprint
from mapfit.fitting.fitter import Fitter
from mapfit.fitting.registry import MAP_FITTERS, PH_FITTERS
from mapfit.models.files import load_as, load_model
from mapfit.models.ph import PH
from mapfit.pipeline.config.axes import portable
from mapfit.pipeline.config.files import variants
from mapfit.pipeline.config.schema import Config, ReductionConfig, TraceConfig
from mapfit.pipeline.runtime.job import Job, digest
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.digests import file_digest
from mapfit.pipeline.storage.embedded import embed
from mapfit.queues.figures import NAMED_SERVICES, calibration_loads

AUTO_ORDER = 0  # how `auto` stands on the order axis
UNREDUCED = "none"
_FOLDERS = {
    "replay": f"{layout.RESULTS}/queue/traces",
    "queue": f"{layout.RESULTS}/queue/models",
    "merge": layout.SWEEPS,
}
_OPTIONS_USED = {"bk": set(), "split": {"max_order"}}
_RECEIPT_RULES = ("publish", "report", "track")


class _Fitted(NamedTuple):
    """A job that makes MAPs, and where they belong in the grid."""

    group: str
    label: str
    path: str
    at: dict[str, Any]


class Plan:
    """Attributes:
    jobs: every job, by its output file.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.jobs: dict[str, Job] = {}
        self._places: list[dict[str, Any]] = []
        for coordinates, variant in variants(config):
            self._coordinates = coordinates
            for name, trace in variant.traces.items():
                self._add_trace(variant, name, trace)
        self._add_results()

    def _add(
        self,
        rule: str,
        label: str,
        settings: Mapping[str, Any],
        inputs: Mapping[str, str],
        module: str | None = None,
    ) -> str:
        modules = (f"mapfit.pipeline.stages.{rule}", *([module] if module else []))
        code = code_fingerprint(*modules)
        # A file from outside counts by the hash in the settings, not by its path.
        upstream = {role: self.jobs[path].key for role, path in inputs.items() if path in self.jobs}
        key = digest([rule, code, settings, upstream])
        if rule in _RECEIPT_RULES:
            output = f"{layout.RECEIPTS}/{rule}-{key}.json"
        else:
            output = f"{_FOLDERS.get(rule, f'{layout.RESULTS}/{rule}')}/{label}-{key}.nc"
        self.jobs[output] = Job(rule, output, key, modules, code, settings, inputs)
        return output

    def _place(self, group: str, path: str, at: Mapping[str, Any], reduction: str) -> None:
        further = {
            **self._coordinates,
            **({"reduction": reduction} if self.config.reductions else {}),
        }
        self._places.append({"group": group, "file": path, "at": {**at, **further}})

    def _add_trace(self, config: Config, name: str, trace: TraceConfig) -> None:
        folder = layout.slug(name)
        gaps = self._add_ingest(folder, trace, config.holdout)
        service = (
            config.service
            if config.service in NAMED_SERVICES
            else embed(load_model(config.service))
        )
        queue = {"utilizations": config.utilizations, "service": service}
        replay = self._add("replay", f"{folder}/replay", queue, {"trace": gaps})
        reductions = _labelled(config.reductions)
        for reduction in (UNREDUCED, *reductions):
            self._place("traces", replay, {"trace": name}, reduction)
        fitted = [
            *self._add_two_phase(config, folder, trace, gaps),
            *self._add_direct(config, folder, service, gaps),
        ]
        for group, label, models, at in fitted:
            versions = {UNREDUCED: models}
            for reduction, wanted in reductions.items():
                if not wanted.of or {at.get("fitter", "two-phase"), at.get("method")} & set(
                    wanted.of
                ):
                    settings = {**wanted.model_dump(exclude={"of"}), "seed": config.seed}
                    versions[reduction] = self._add(
                        "reduce", label, settings, {"models": models, "trace": gaps}
                    )
            for reduction, path in versions.items():
                scored = self._add(
                    "queue", label, queue, {"models": path, "replay": replay, "trace": gaps}
                )
                self._place(group, scored, {"trace": name, **at}, reduction)

    def _add_two_phase(
        self, config: Config, folder: str, trace: TraceConfig, gaps: str
    ) -> Iterator[_Fitted]:
        given, blocks = (
            _given_phs(trace.ph, config.orders),
            _blocks(config.delta_rates, config.delta_block),
        )
        for order in config.orders if config.methods else ():
            ph = self._add_ph(config, f"{folder}/order{order}", order, gaps, given.get(order))
            for method, rates in itertools.product(config.methods, blocks):
                label = f"{folder}/order{order}-{method}"
                options = config.representation.model_dump(
                    include=_OPTIONS_USED.get(method, {"a_min", "max_steps"})
                )
                settings = {"method": method, "delta_rates": rates, "options": options}
                forms = self._add(
                    "representation",
                    label,
                    settings,
                    {"ph": ph} | ({"trace": gaps} if method == "split" else {}),
                )
                models = self._add(
                    "d1", label, config.d1.model_dump(), {"forms": forms, "trace": gaps}
                )
                yield _Fitted(
                    "/", label, models, {"order": order, "method": method, "delta_rate": rates}
                )

    def _add_direct(
        self, config: Config, folder: str, service: Any, gaps: str
    ) -> Iterator[_Fitted]:
        for method in config.fitters:
            fitter = MAP_FITTERS[method]
            context = fitter.in_context(
                seed=config.seed,
                service=service,
                calibrate_at=calibration_loads(config.utilizations),
            )
            for order in _fitter_orders(config, fitter):
                label = f"{folder}/{method}-order{order or '-auto'}"
                settings = {
                    "method": method,
                    "order": order or None,
                    "options": context | config.fitter_options.get(method, {}),
                }
                models = self._add("fit", label, settings, {"trace": gaps}, fitter.path)
                yield _Fitted("direct", label, models, {"fitter": method, "fitter_order": order})

    def _add_ingest(self, folder: str, trace: TraceConfig, holdout: float) -> str:
        if trace.path is None:
            assert trace.model is not None
            count = min(trace.count, trace.head or trace.count)
            settings = {
                "model": embed(load_model(trace.model)),
                "count": count,
                "seed": trace.seed,
                "holdout": holdout,
            }
            return self._add("ingest", f"{folder}/gaps", settings, {})
        settings = {
            "sha256": file_digest(trace.path),
            "options": trace.reader_options(),
            "seed": trace.seed,
            "holdout": holdout,
        }
        return self._add("ingest", f"{folder}/gaps", settings, {"file": str(trace.path)})

    def _add_ph(self, config: Config, label: str, order: int, gaps: str, given: PH | None) -> str:
        if given is not None:
            return self._add("ph", label, {"given": embed(given)}, {})
        method, source = config.ph.chosen_method, config.ph.source()
        files: dict[str, str] = {
            role: source.pop(role) for role in ("table", "me") if role in source
        }
        settings = {
            "method": method,
            "order": order,
            "options": PH_FITTERS[method].in_context(seed=config.seed) | config.ph.options,
            "source": source,
            "sha256": [file_digest(Path(path)) for path in files.values()],
        }
        return self._add("ph", label, settings, {"trace": gaps, **files}, PH_FITTERS[method].path)

    def _add_results(self) -> None:
        config = self.config
        inputs = {place["file"]: place["file"] for place in self._places}
        settings = {
            "config": portable(config.model_dump(exclude={"tracking"})),
            "places": self._places,
        }
        sweep = self._add("merge", "sweep", settings, inputs)
        self._add("publish", "", {}, {"sweep": sweep})
        self._add(
            "report",
            "",
            {"template": file_digest(PACKAGE / "pipeline/report/page.html")},
            {"sweep": sweep},
        )
        if config.tracking.enabled:
            self._add("track", "", config.tracking.model_dump(), {"sweep": sweep})


def _blocks(rates: list[float], width: float) -> list[list[float]]:
    """The ascending rates, grouped by the fixed intervals (k × width, (k + 1) × width]."""
    groups = itertools.groupby(rates, lambda x: math.ceil(round(x / width, 9)) if width else x)
    return [list(block) for _, block in groups]


def _labelled(reductions: list[ReductionConfig]) -> dict[str, ReductionConfig]:
    found: dict[str, ReductionConfig] = {}
    for position, reduction in enumerate(reductions, 1):
        label = reduction.method + (f"-{reduction.order}" if reduction.order != 2 else "")
        found[f"{label} ({position})" if label in found else label] = reduction
    return found


def _fitter_orders(config: Config, fitter: Fitter) -> list[int]:
    if fitter.orders is not None and len(fitter.orders) == 1:
        return list(fitter.orders)
    wanted = ((fitter.order or AUTO_ORDER) if n == "auto" else n for n in config.fitter_orders)
    return sorted(set(wanted))


def _given_phs(paths: Iterable[Path], orders: list[int]) -> dict[int, PH]:
    given: dict[int, PH] = {}
    for path in paths:
        ph = load_as(PH, path)
        if ph.order in given or ph.order not in orders:
            problem = "like another given PH" if ph.order in given else "which is not in `orders`"
            raise InputError(f"{path} has order {ph.order}, {problem}")
        given[ph.order] = ph
    return given
