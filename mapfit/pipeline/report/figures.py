"""A sweep's figures, drawn once and kept in one archive."""

import zipfile
from pathlib import Path
from typing import TypeAlias

from mapfit.base.atomic import replacing
from mapfit.base.errors import InputError
from mapfit.pipeline.report import plots
from mapfit.pipeline.report.comparison import Comparison
from mapfit.pipeline.report.drawing import png
from mapfit.pipeline.storage.contenders import contenders
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.results import Results
from mapfit.pipeline.storage.variables import FORMAT_VERSION, OK

# For each of the results' `winners`, its PNG images by name.
Figures: TypeAlias = list[dict[str, bytes]]


def draw_figures(results: Results) -> Figures:
    found = []
    for row in results.winners:
        subject, cells = Comparison.of(results, row), results.cells
        images = {"model-and-trace": plots.comparison_figure(subject)}
        if len(rivals := contenders(results, row)) > 1:
            subjects = {name: Comparison.of(results, best) for name, best in rivals.items()}
            images["approaches"] = plots.approaches_figure(subjects)
        here = (cells[results.contests] == [row[name] for name in results.contests]).all(axis=1)
        cells = cells[here & ~cells.direct & (cells.status == OK)]
        cells = (
            cells[cells.method != "regimes"].dropna(subset=["rho1_max", "theta"])
            if len(cells)
            else cells
        )
        if len(cells):
            at = cells.loc[cells.queue_error.fillna(float("inf")).idxmin(), results.axes]
            slice_ = cells[(cells[results.axes] == at).all(axis=1)]
            images["delta-rate"] = plots.sweep_figure(
                slice_, subject.verdict.trace.autocorrelation[0]
            )
        found.append({name: png(figure) for name, figure in images.items()})
    return found


def save_figures(figures: Figures, path: File) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.comment = f"mapfit format version {FORMAT_VERSION}".encode()
        for number, images in enumerate(figures):
            for name, image in images.items():
                archive.writestr(f"{number}/{name}.png", image)


def load_figures(path: File) -> Figures:
    found: dict[str, dict[str, bytes]] = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for member in map(Path, archive.namelist()):
                found.setdefault(member.parent.name, {})[member.stem] = archive.read(
                    member.as_posix()
                )
    except zipfile.BadZipFile:
        Path(path).unlink()
        raise InputError(
            f"{path} was damaged and has been removed; run again to remake it"
        ) from None
    return list(found.values())
