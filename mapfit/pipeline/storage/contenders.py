"""The best model of each approach, to show what each one buys."""

from mapfit.fitting.two_phase.methods import PAPER_METHODS
from mapfit.pipeline.storage.results import Results, Row

_TWO_PHASE = ("the papers' best cell", "split", "objective queue", "regimes")


def contenders(results: Results, winner: Row) -> dict[str, Row]:
    """In the winner's contest: the two-phase method's steps, then the others, best last."""
    best: dict[str, Row] = {}
    for row in results.in_contest(results.leaderboard, winner).to_dict("records"):
        if row.get("reduction", "none") == "none":
            best.setdefault(_approach(row), row)
    return {name: best[name] for name in (*_TWO_PHASE, *reversed(best)) if name in best}


def _approach(row: Row) -> str:
    if row["direct"]:
        return str(row["fitter"])
    if row["method"] != "regimes" and '"calibration"' in row["details"]:
        return "objective queue"
    return _TWO_PHASE[0] if row["method"] in PAPER_METHODS else str(row["method"])
