"""SciPy's distributions by name."""

import ast
from typing import Any

from mapfit.base.errors import InputError, suggestion

_ALIASES = {"weibull": "weibull_min", "lognormal": "lognorm", "exponential": "expon"}


def is_distribution(law: object) -> bool:
    """Whether it is a frozen SciPy distribution."""
    return hasattr(law, "rvs") and hasattr(law, "dist")


def named_distribution(text: str) -> Any:
    """The text is parsed as a name and numbers; it is never run."""
    from scipy import stats

    try:
        call = ast.parse(text.strip() if "(" in text else f"{text.strip()}()", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise ValueError
        values = [float(ast.literal_eval(node)) for node in call.args]
        named = {str(word.arg): float(ast.literal_eval(word.value)) for word in call.keywords}
    except (SyntaxError, ValueError, TypeError):
        raise InputError(
            'a distribution is a SciPy name with numbers, as in "lomax(1.5, scale=2)"; '
            f"not {text!r}"
        ) from None
    known = {name: law for name, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    name = _ALIASES.get(call.func.id.lower(), call.func.id.lower())
    if name not in known:
        closest = suggestion(name, known).partition("Choose")[0]  # the whole list is too long
        raise InputError(f"SciPy has no continuous distribution {name!r}. {closest}".strip())
    try:
        return known[name](*values, **named)
    except TypeError:
        arguments = ", ".join(filter(None, [known[name].shapes, "loc", "scale"]))
        raise InputError(f"{name} takes the arguments ({arguments})") from None
