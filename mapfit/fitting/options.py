"""Check options given as text or YAML against a fitter's own signature."""

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from mapfit.errors import InputError
from mapfit.fitting.registry import Fitter


def typed_options(method: str, fitter: Fitter, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options converted to the types that the function declares."""
    if not options:
        return {}  # without loading the fitter's kernels
    fitter.check_options(method, options)
    parameters = fitter.options()
    settings = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    typed = {}
    for name, value in options.items():
        try:
            typed[name] = TypeAdapter(parameters[name].annotation, config=settings).validate_python(
                value
            )
        except ValidationError as error:
            expected = error.errors()[0]["msg"].replace("Input should", "should")
            raise InputError(f"the option {name} of {method} {expected}, not {value!r}") from None
    return typed
