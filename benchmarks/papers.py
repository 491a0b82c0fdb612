"""Run each paper's config, and write its table of printed and computed values into the docs."""

import re

import mapfit
from benchmarks.measure import ROOT
from mapfit.pipeline.stages.known import as_markdown, side_by_side

PAGE = ROOT / "docs/papers.md"
TABLE = re.compile(r"(<!-- (config/\S+) -->\n\n)(?:\|.*\n)*")


def table(found: re.Match[str]) -> str:
    print(f"  {found[2]}", flush=True)
    config = ROOT / found[2]
    untracked = ["--config", "tracking={enabled: false}"]
    results = mapfit.open_results(mapfit.run(config, ROOT / "build" / config.stem, untracked))
    return f"{found[1]}{as_markdown(list(side_by_side(results)))}\n"


def main() -> None:
    PAGE.write_text(TABLE.sub(table, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
