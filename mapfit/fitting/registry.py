"""Every fitter by name. The CLI, the config, the grid and the report all read this table.

A fitter is a function `f(trace, order, *, option=default, ...) -> Fit`. Entries name their
function instead of importing it, so that listing them loads no kernels, and so that an edit
to one fitter reruns only that fitter's jobs.
"""

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mapfit.errors import InputError, check_choice, suggestion
from mapfit.fitting.ph.moment_checks import Moments
from mapfit.fitting.ph.observations import Observations
from mapfit.fitting.result import Fit
from mapfit.models.me import ME
from mapfit.models.ph import PH
from mapfit.traces.trace import TraceLike


@dataclass(frozen=True)
class Fitter:
    """Attributes:
    module, name: where the function is, below `mapfit.fitting`.
    order: the order used when none is asked for; None if the fitter then chooses one.
    orders: the only orders that the method has, if it is restricted.
    context: the settings of a run that the function takes as options.
    sources: what it can be fitted to, other than a trace.
    """

    module: str
    name: str
    order: int | None
    orders: tuple[int, ...] | None = None
    context: tuple[str, ...] = ("seed",)
    sources: tuple[type, ...] = ()

    @property
    def path(self) -> str:
        return f"mapfit.fitting.{self.module}"

    @property
    def function(self) -> Callable[..., Fit[Any]]:
        function: Callable[..., Fit[Any]] = getattr(importlib.import_module(self.path), self.name)
        return function

    def options(self) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self.function).parameters.values()
        return {p.name: p for p in parameters if p.kind is p.KEYWORD_ONLY}

    def in_context(self, **settings: Any) -> dict[str, Any]:
        """Those of a run's settings that the function takes."""
        return {name: settings[name] for name in self.context}

    def check_options(self, method: str, options: Mapping[str, Any]) -> None:
        known = self.options()
        for name in options:
            if name not in known:
                hint = suggestion(name, known) if known else "It has none."
                raise InputError(f"{method} has no option {name!r}. {hint}")

    def __call__(
        self, method: str, data: Any, order: int | None, options: Mapping[str, Any]
    ) -> Fit[Any]:
        # Any fit accepts a seed, so that callers need not know which ones draw random numbers.
        used = {k: v for k, v in options.items() if k != "seed" or k in self.context}
        self.check_options(method, used)
        return self.function(data, self.order if order is None else order, **used)


MAP_FITTERS = {
    "multiscale": Fitter(
        "multiscale.fit", "fit_multiscale", None, context=("seed", "service", "calibrate_at")
    ),
    "two-phase": Fitter("two_phase.fit", "fit_two_phase", None),
    "kpc": Fitter("kpc.fit", "fit_kpc", 16, orders=(2, 4, 8, 16, 32)),
    "map2": Fitter("map2.fit", "fit_map2", 2, orders=(2,)),
    "em": Fitter("em.fit", "fit_em", None),
}
PH_FITTERS = {
    "ml": Fitter("ph.likelihood", "fit_canonical", None, sources=(Observations,)),
    "bic": Fitter("ph.likelihood", "fit_by_bic", None, sources=(Observations,)),
    "hyper-erlang": Fitter("ph.likelihood", "fit_hyper_erlang", 3, context=()),
    "moments": Fitter("ph.moments", "fit_moments", None, sources=(Moments,)),
    "me": Fitter("ph.me.fit", "fit_me", None, sources=(Moments, ME)),
}
DEFAULT_FITTER = "multiscale"
# The methods of `reduce`, with their options.
REDUCTIONS = {
    "omam": ("correlation", "priority"),
    "decomposed": ("correlation", "weights"),
    "density": ("gaps", "starts", "keep_mean"),
    "eigenvalue": ("starts", "keep_mean"),
}


def ph_method_for(source: object, method: str | None) -> str:
    """`method` if it takes this source, or for None the first method that does."""
    special = isinstance(source, Moments | Observations | ME)
    able = [
        name
        for name, fitter in PH_FITTERS.items()
        if not special or isinstance(source, fitter.sources)
    ]
    if method is not None and check_choice("PH method", method, PH_FITTERS) not in able:
        raise InputError(f"{method} does not fit {type(source).__name__}; use {' or '.join(able)}")
    return method or able[0]


def fit_ph(
    source: TraceLike | Moments | Observations | ME,
    order: int | None = None,
    method: str | None = None,
    **options: Any,
) -> Fit[PH]:
    """Fit a PH to a trace's gaps, to `Moments`, to `Observations` or to an `ME` function.

    Args:
        method: "ml" (the default for gaps), "bic", "hyper-erlang", "moments" (the default for
            moments) or "me".
        options: those of the method's own function.
    """
    name = ph_method_for(source, method)
    return PH_FITTERS[name](name, source, order, options)
