"""The config of a sweep. These models are the one source of its defaults, checks and docs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from mapfit.base.errors import InputError, check_choice
from mapfit.base.options import options_of
from mapfit.door import read_ph_source
from mapfit.fitting.fitter import Fitter
from mapfit.fitting.map2.methods import REDUCTIONS
from mapfit.fitting.ph.fit import ph_method_for
from mapfit.fitting.registry import DEFAULT_FITTER, PH_FITTERS, SWEEP_FITTERS
from mapfit.fitting.two_phase import methods as two_phase
from mapfit.fitting.two_phase.options import D1Options, RepresentationOptions
from mapfit.pipeline.config.known import check_figure
from mapfit.pipeline.config.modules import fitter_name, own_function
from mapfit.pipeline.config.sampling import Sample
from mapfit.pipeline.config.sections import Section, described, key_of, section_of
from mapfit.pipeline.config.traces import TraceConfig
from mapfit.pipeline.config.values import (
    DeltaRate,
    Distinct,
    File,
    Listed,
    Order,
    Printable,
    Ranged,
    ServiceName,
    TagName,
    Utilization,
    one_of,
)
from mapfit.pipeline.storage.own_code import OwnFitter, OwnFunction
from mapfit.pipeline.storage.variables import is_taken, metric_names
from mapfit.queues.description import Queue
from mapfit.queues.engines.interface import BRIEF, Effort
from mapfit.queues.loads import UTILIZATIONS
from mapfit.queues.options import ONCE, SERVICE_TIME, SHRINKAGE, WITHIN, service_seconds
from mapfit.queues.sizing.targets import Target

MAX_DELTA_RATES = 10_000
MAX_NAME_BYTES = 80  # escaped for a file name, it stays below the usual limit of 255


def _method_alone(value: Any) -> Any:
    return {"method": value} if isinstance(value, str) else value


FitterName = Annotated[str, AfterValidator(partial(fitter_name, "fitter", SWEEP_FITTERS))]


class PHConfig(Section):
    method: Annotated[str, one_of("PH method", PH_FITTERS)] | None = None
    """`ml`, `bic`, `hyper-erlang`, `moments` or `me`; by default the first that suits."""
    options: dict[str, Any] = {}
    """Options of that method, such as `{starts: 16}` or `{fallback: true}`."""
    moments: Annotated[list[float], Listed] | None = None
    """Fit these moments in place of the trace's gaps."""
    distribution: str | None = None
    """Or this SciPy distribution, such as `lomax(2.5, scale=3)`."""
    table: File | None = None
    """Or this table: a density, a distribution function, or weighted or grouped gaps."""
    me: File | None = None
    """Or this ME representation."""

    def source(self) -> dict[str, Any]:
        """A table is given by its columns, so that the stage needs no reader."""
        source = self.model_dump(exclude={"method", "options"}, exclude_none=True)
        if self.table:
            from mapfit.reading.numeric_table import read_numeric_table  # it loads Arrow

            columns = read_numeric_table(self.table)
            source["table"] = {name: column.tolist() for name, column in columns.items()}
        return source

    @cached_property
    def chosen_method(self) -> str:
        """Reading the source also checks it, before any job starts."""
        others = self.model_dump(include={"moments", "distribution", "me"})
        return ph_method_for(read_ph_source(self.table, **others), self.method)


RepresentationConfig: Any = section_of(RepresentationOptions, "delta_rate")  # which is an axis


class D1Config(section_of(D1Options)):  # type: ignore[misc]
    @model_validator(mode="after")
    def _possible(self) -> Self:
        options = D1Options(**self.model_dump(exclude={"objective"}))
        options.theta_weights()
        if self.lags is not None:  # the default ones depend on the trace
            options.weighted_lags()
        return self


class ReductionConfig(Section):
    method: Annotated[str, one_of("reduction", REDUCTIONS)]
    """`omam`, `decomposed`, `density` or `eigenvalue`."""
    name: Annotated[str, Field(pattern=r"^\w[\w -]*$")] | None = None
    """Its label in the grid. By default the method's name."""
    order: Order = 2
    """The order to reduce to."""
    of: Annotated[
        list[
            Annotated[
                str,
                AfterValidator(
                    partial(fitter_name, "fitter or method", [*SWEEP_FITTERS, *two_phase.METHODS])
                ),
            ]
        ],
        Listed,
    ] = []
    """The fitters and representation methods whose models are reduced. By default all."""
    options: dict[str, Any] = {}
    """Options of the method, such as `{gaps: 20}`."""

    @model_validator(mode="after")
    def _known_options(self) -> Self:
        for name in self.options:
            check_choice(f"option of {self.method}", name, REDUCTIONS[self.method])
        if self.method in ("omam", "decomposed") and self.order != 2:
            raise ValueError(f"{self.method} reduces only to order 2")
        return self


def _effort_key(name: str) -> Any:
    option = options_of(Effort)[name]
    usual = f"{getattr(BRIEF, name):g}"
    return key_of(replace(option, kind=float | None, default=None, otherwise=usual))


_TRUE_SERVICE_TIME = replace(
    SERVICE_TIME,
    kind=float | None,
    read=lambda _, time: service_seconds(time),
    otherwise="scaled to each utilization, or with `targets` the trace's own",
)


class QueueConfig(section_of(Queue)):  # type: ignore[misc]
    service: ServiceName | None = None
    """The service times' shape. By default the config's `service`."""
    service_time: key_of(_TRUE_SERVICE_TIME)  # type: ignore[valid-type]
    targets: Annotated[list[str], Listed] = []
    """Limits such as `p95_wait<=5ms`. They add `servers_needed`, for each trace and model."""
    within: key_of(WITHIN)  # type: ignore[valid-type]
    once: key_of(ONCE)  # type: ignore[valid-type]
    shrinkage: key_of(SHRINKAGE)  # type: ignore[valid-type]
    precision: _effort_key("precision")  # type: ignore[valid-type]
    time_limit: _effort_key("time_limit")  # type: ignore[valid-type]

    def description(self) -> dict[str, Any]:
        return self.model_dump(include=options_of(Queue).keys() - {"service"})

    def asked(self) -> dict[str, Any]:
        names = {"service_time", "targets", "within", "once", "shrinkage"}
        return self.model_dump(include=names, exclude_defaults=True)

    def effort(self) -> dict[str, Any]:
        return self.model_dump(include={"precision", "time_limit"}, exclude_none=True)

    @field_validator("servers", mode="wrap", check_fields=False)
    @classmethod
    def _limited(cls, servers: Any, validate: Callable[[Any], int]) -> int:
        if servers is not None:
            Queue(servers).check_limited()
        return validate(servers)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        Queue(**self.description())
        Effort(**self.effort())
        if self.targets:
            Target.all_of(self.targets)
        elif self.once or self.shrinkage is not None:
            raise ValueError("`once` and `shrinkage` apply only to a queue with `targets`")
        return self


class KnownValues(Section):
    source: str
    """Where the values come from, such as `Table IV`."""
    at: dict[str, Any] = {}
    """The cell, by its coordinates. A list stands for any of its values."""
    of: Literal["model", "trace"] = "model"
    """Whose figures they are: the `model`'s in that cell, or its `trace`'s."""
    values: dict[
        Annotated[str, AfterValidator(check_figure)],
        Annotated[float | str, Field(union_mode="left_to_right")],
    ]
    """By figure, such as `theta`, `mean_wait@0.7` or `max rho1_max`."""


class TrackingConfig(Section):
    enabled: bool = True
    """Whether to log to MLflow."""
    uri: str | None = None
    """An MLflow tracking URI. By default `$MLFLOW_TRACKING_URI`, or else `results/mlflow.db`."""
    experiment: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The MLflow experiment. By default `$MLFLOW_EXPERIMENT_NAME`, or else `mapfit`."""


class Config(Section):
    name: Annotated[str, Field(coerce_numbers_to_str=True), Printable] | None = None
    """The sweep's name, for the report, MLflow and `mapfit diff`."""
    tags: dict[
        Annotated[str, TagName], Annotated[str, BeforeValidator(str), Field(max_length=5000)]
    ] = {}
    """For the report and for all of its MLflow runs, such as `{paper: draft-2}`."""
    traces: Annotated[dict[str, TraceConfig], Field(min_length=1)]
    """The traces by name. A plain path may stand for `{path: …}`."""
    orders: Annotated[list[Order], Listed, Distinct, Field(min_length=1)] = [3, 5]
    """The orders of the PH fits."""
    methods: Annotated[
        list[Annotated[str, one_of("method", two_phase.METHODS)]], Listed, Distinct
    ] = ["bk", "entropy-sum", "rho-max", "split"]
    """The representation methods of the two-phase sweep."""
    delta_rates: Annotated[
        list[DeltaRate], Listed, Distinct, Field(min_length=1, max_length=MAX_DELTA_RATES)
    ] = [0.5, 0.9, 0.99]
    """The δ_rate values. Any list of numbers may be a range, `{start, stop, step}`."""
    delta_block: Annotated[float, Field(ge=0, le=1)] = 1.0
    """A job covers an interval of δ_rate this wide. 0 makes one job for each value."""
    fitters: Annotated[list[FitterName], Listed, Distinct] = [DEFAULT_FITTER]
    """The fitters that have no δ_rate. `mine:poisson` is a function in your own mine.py."""
    fitter_orders: Annotated[
        list[Order | Literal["auto"]], Listed, Distinct, Field(min_length=1)
    ] = ["auto"]
    """Their orders; `auto` lets the fitter choose. It follows `orders` if only that is given."""
    fitter_options: dict[FitterName, dict[str, Any]] = {}
    """Options by fitter, named as in the Python functions."""
    metrics: Annotated[list[Annotated[str, AfterValidator(own_function)]], Listed] = []
    """Functions `f(model, trace)` of your own, such as `mine:rate_ratio`. Each is a variable."""
    modules: dict[str, File] = {}
    """The file of each module of your own, unless it lies beside the config or is installed."""
    utilizations: Annotated[list[Utilization], Listed, Distinct, Field(min_length=1)] = list(
        UTILIZATIONS
    )
    """The loads at which the queues are compared."""
    service: ServiceName | None = Field(None, description=described(options_of(Queue)["service"]))
    queues: dict[str, QueueConfig] = {}
    """Queues by name, in place of one server with room for all. They are the grid's `queue`."""
    holdout: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of each trace, at its end, that is kept from the fits and scored."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of the fits."""
    seeds: Annotated[list[Annotated[int, Field(ge=0)]], Listed, Distinct] = []
    """Short for `axes: {seed: […]}`."""
    axes: dict[str, Annotated[list[Any], Ranged, Field(min_length=1)]] = {}
    """Further axes of the sweep, by dotted key, such as `{representation.a_min: [1e-3, 1e-6]}`."""
    sample: Sample | None = None
    """A sampled search over some options, which is the grid's `point`."""
    reductions: Annotated[
        list[Annotated[ReductionConfig, BeforeValidator(_method_alone)]], Listed
    ] = []
    """Reductions of the fitted models, each a method's name or the keys below."""
    known: list[KnownValues] = []
    """Values to set beside the computed ones, in the report and by `mapfit compare`."""
    ph: PHConfig = PHConfig()
    representation: RepresentationConfig = RepresentationConfig()
    d1: D1Config = D1Config()
    tracking: TrackingConfig = TrackingConfig()

    def fitter(self, name: str) -> Fitter:
        return OwnFitter.of(self.own(name)) if ":" in name else SWEEP_FITTERS[name]

    def own(self, name: str) -> OwnFunction:
        if (module := name.partition(":")[0]) not in self.modules:
            raise InputError(f"{name} is not among the `fitters`")
        return OwnFunction.named(name, self.modules[module])

    @property
    def named_reductions(self) -> dict[str, ReductionConfig]:
        """By their labels on the grid's axis `reduction`."""
        found: dict[str, ReductionConfig] = {}
        for position, reduction in enumerate(self.reductions, 1):
            label = reduction.method + (f"-{reduction.order}" if reduction.order != 2 else "")
            label = reduction.name or label
            found[f"{label} ({position})" if label in (*found, "none") else label] = reduction
        return found

    @field_validator("traces", "queues", mode="before")
    @classmethod
    def _named(cls, entries: Any, info: ValidationInfo) -> Any:
        is_trace = info.field_name == "traces"
        if not isinstance(entries, dict) and (is_trace or entries is not None):
            example = (
                "traces: {web: {path: access.log}}" if is_trace else "queues: {pool: {servers: 8}}"
            )
            raise ValueError(
                f"give each {'trace' if is_trace else 'queue'} a name, as in `{example}`"
            )
        names = [str(name) for name in entries or ()]
        for name in names:
            if not name.strip() or not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES:
                raise ValueError(
                    f"the name {name!r} must be printable text of 1 to {MAX_NAME_BYTES} bytes"
                )
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError("two names differ only in letter case, so their files could collide")
        return {
            str(k): {"path": v} if is_trace and isinstance(v, str | Path | list) else v
            for k, v in (entries or {}).items()
        }

    @field_validator("utilizations", "orders", "delta_rates")
    @classmethod
    def _ascending(cls, values: list[Any]) -> list[Any]:
        return sorted(values)

    @field_validator("metrics")
    @classmethod
    def _new_variables(cls, metrics: list[str]) -> list[str]:
        names = metric_names(metrics)
        for name in names:
            if is_taken(name) or names.count(name) > 1:
                raise ValueError(f"the results have a {name} already; rename that function")
        return metrics

    @model_validator(mode="after")
    def _something_to_fit(self) -> Self:
        if not self.methods and not self.fitters:
            raise ValueError("`methods` and `fitters` are both empty, so there is nothing to fit")
        if self.holdout and any(trace.exact or trace.moments for trace in self.traces.values()):
            raise ValueError("`holdout` applies to traces, not to an `exact` model or to `moments`")
        if self.holdout and any(trace.windows for trace in self.traces.values()):
            raise ValueError("`windows` hold out the next stretch already, so leave `holdout` out")
        limited = all(Queue(**queue.description()).sheds_load for queue in self.queues.values())
        if max(self.utilizations) >= 1 and not (self.queues and limited):
            raise ValueError(
                "utilizations: a utilization must lie in (0, 1), unless every one of the `queues` "
                "has a capacity, a patience or a timeout"
            )
        return self
