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
from mapfit.fitting.result import Fit
from mapfit.models.ph import PH
from mapfit.traces.trace import TraceLike


@dataclass(frozen=True)
class Fitter:
    """Attributes:
    module, name: where the function is, below `mapfit.fitting`.
    order: the order used when none is asked for; None if the fitter then chooses one.
    orders: the only orders that the method has, if it is restricted.
    context: the settings of a run that the function takes as options.
    """

    module: str
    name: str
    order: int | None
    orders: tuple[int, ...] | None = None
    context: tuple[str, ...] = ("seed",)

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
    "ml": Fitter("ph.likelihood", "fit_canonical", 3),
    "hyper-erlang": Fitter("ph.likelihood", "fit_hyper_erlang", 3, context=()),
}
DEFAULT_FITTER = "multiscale"
# The methods of `reduce`, with their options.
REDUCTIONS = {
    "omam": ("correlation", "priority"),
    "decomposed": ("correlation", "weights"),
    "density": ("gaps", "starts"),
    "eigenvalue": ("starts",),
}


def fit_ph(
    trace: TraceLike, order: int | None = None, method: str = "ml", **options: Any
) -> Fit[PH]:
    """Fit a PH to the gaps of a trace. `options` are those of the method's own function."""
    return PH_FITTERS[check_choice("PH method", method, PH_FITTERS)](method, trace, order, options)
