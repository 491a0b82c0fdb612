"""An entry of the registry: where a fitter's function is, and which options it takes.

An entry names its function instead of importing it, so that listing the fitters loads no
kernels, and so that an edit to one fitter reruns only that fitter's jobs.
"""

import importlib
import inspect
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from mapfit.base.errors import InputError, suggestion
from mapfit.fitting.result import Fit


@dataclass(frozen=True)
class Fitter:
    """Attributes:
    module, name: where the function is, below `mapfit.fitting`.
    order: the order used when none is asked for; None if the fitter then chooses one.
    orders: the only orders that the method has, if it is restricted.
    context: the settings of a run that the function takes as options.
    sources: the names of the types that it can be fitted to, other than a trace.
    """

    module: str
    name: str
    order: int | None
    orders: tuple[int, ...] | None = None
    context: tuple[str, ...] = ("seed",)
    sources: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        return f"mapfit.fitting.{self.module}"

    @property
    def function(self) -> Any:
        return getattr(importlib.import_module(self.path), self.name)

    def options(self) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self.function).parameters.values()
        return {p.name: p for p in parameters if p.kind is p.KEYWORD_ONLY}

    def takes(self, name: str) -> bool:
        return name in self.options()

    def in_context(self, **settings: Any) -> dict[str, Any]:
        """Those of a run's settings that the function takes."""
        return {name: settings[name] for name in self.context if name in settings}

    def check_options(self, method: str, options: Mapping[str, Any]) -> None:
        for name in options:
            if not self.takes(name):
                known = self.options()
                hint = suggestion(name, known) if known else "It has none."
                raise InputError(f"{method} has no option {name!r}. {hint}")

    def typed(self, method: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """Options given as text or YAML, converted to the types that the function declares."""
        if not options:
            return {}  # without loading the fitter's kernels
        self.check_options(method, options)
        known, names = self.options(), getattr(inspect.unwrap(self.function), "__globals__", {})
        return {
            name: _converted(
                f"the option {name} of {method}", value, _type_of(known.get(name), names)
            )
            for name, value in options.items()
        }

    def __call__(
        self, method: str, data: Any, order: int | None, options: Mapping[str, Any]
    ) -> Fit[Any]:
        # Any fit accepts a seed, so that callers need not know which ones draw random numbers.
        used = {k: v for k, v in options.items() if k != "seed" or self.takes(k)}
        self.check_options(method, used)
        return self.function(data, self.order if order is None else order, **used)


def _type_of(option: inspect.Parameter | None, names: dict[str, Any]) -> Any:
    """Without a usable annotation, an option is a number if its default is, and else anything."""
    if option is None:
        return Any
    if option.annotation is not option.empty:
        try:
            holder = SimpleNamespace(__annotations__={"option": option.annotation})
            return typing.get_type_hints(holder, names, include_extras=True)["option"]
        except NameError:  # a type that is imported only for checking
            pass
    return {bool: bool, int: int | float, float: float}.get(type(option.default), Any)


def _converted(what: str, value: Any, kind: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    settings = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    try:
        return TypeAdapter(kind, config=settings).validate_python(value)
    except ValidationError as error:
        expected = error.errors()[0]["msg"].replace("Input should", "should")
        raise InputError(f"{what} {expected}, not {value!r}") from None
