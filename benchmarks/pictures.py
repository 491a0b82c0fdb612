"""Draw the manual's pictures with mapfit itself."""

import tempfile
import warnings
from pathlib import Path

import mapfit
from benchmarks.measure import ROOT, python, real_trace
from mapfit.report.figures.style import png
from tests.support import LLM_WORK


def main() -> None:
    warnings.simplefilter("ignore", mapfit.MapfitWarning)
    with tempfile.TemporaryDirectory() as folder:
        python("-m", "mapfit", "example", "-o", log := Path(folder, "requests.csv"))
        trace = mapfit.read_trace(log, service_column="service")
    llm = mapfit.fit(mapfit.read_trace(real_trace("azure-llm-conversation.csv"), **LLM_WORK))
    fit = mapfit.fit(trace)
    pictures = {
        "trace": trace,
        "map": fit.model,
        "ph": mapfit.fit_ph(trace, 3),
        "fit": fit,
        "sizing": mapfit.size(llm.model, "p95_wait<=1s", curve=True),
    }
    for name, subject in pictures.items():
        (ROOT / f"docs/{name}.png").write_bytes(png(subject.plot()))
