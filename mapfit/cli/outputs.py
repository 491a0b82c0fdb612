"""What a command writes and prints when it has made a model or a page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mapfit.base.atomic import check_writable
from mapfit.base.suffixes import check_suffix
from mapfit.cli.console import say, say_json, say_table
from mapfit.fitting.describe import describe
from mapfit.fitting.result import Fit
from mapfit.models.files import save_model
from mapfit.models.map import MAP
from mapfit.models.ph import PH

_COMPARED = ("mean", "scv", "moments", "true_mean", "true_scv", "true_moments", "kolmogorov")


def check_page(path: Path | str, *kept: str | None) -> Path:
    check_suffix(path, "a report", (".html", ".htm"))
    return check_writable(path, *kept)


def finish(
    fit: Fit[PH] | Fit[MAP], output: Path, origin: Mapping[str, Any], as_json: bool = False
) -> None:
    save_model(fit.model, output, {**origin, "fit": fit.summary()})
    facts = {**fit.summary(), **describe(fit.model)}
    if as_json:
        say_json(facts)
        return
    apart = _COMPARED if "true_moments" in facts else ()
    say_table([(name, value) for name, value in facts.items() if value != [] and name not in apart])
    if apart:
        _say_comparison(facts)
    say(f"Wrote {output}")


def _say_comparison(facts: Mapping[str, Any]) -> None:
    names = ["mean", "second moment", "third moment", "scv"]
    fitted = [*facts["moments"], facts["scv"]]
    true = ["infinite" if x is None else x for x in (*facts["true_moments"], facts["true_scv"])]
    if facts["true_mean"] is None:
        true[-1] = "undefined"
    say("")
    say_table([("", "fit", "true"), *zip(names, fitted, true, strict=True)])
    say(f"The distribution functions differ by up to {facts['kolmogorov']:.3g} (Kolmogorov).\n")
