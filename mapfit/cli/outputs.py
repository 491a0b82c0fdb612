"""How a command that has made a model ends."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mapfit.cli.console import say, say_json, say_table
from mapfit.fitting.describe import describe
from mapfit.fitting.result import Fit
from mapfit.models.files import save_model
from mapfit.models.map import MAP
from mapfit.models.ph import PH


def finish(
    fit: Fit[PH] | Fit[MAP], output: Path, origin: Mapping[str, Any], as_json: bool = False
) -> None:
    save_model(fit.model, output, {**origin, "fit": fit.summary()})
    facts = {**fit.summary(), **describe(fit.model)}
    if as_json:
        say_json(facts)
    else:
        say_table([(name, value) for name, value in facts.items() if value != []])
        say(f"Wrote {output}")
