"""Write the files with fixed names: the grid, the leaderboard and the best models."""

import shutil
from pathlib import Path

from mapfit.atomic import replacing, write_text
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.leaderboard import leaderboard_csv
from mapfit.pipeline.storage.receipts import withdraw_receipts, write_receipt
from mapfit.pipeline.storage.results import open_results


def run(job: Job) -> None:
    results = open_results(job.inputs["sweep"])
    withdraw_receipts(job)
    with replacing(layout.GRID) as scratch:
        shutil.copyfile(job.inputs["sweep"], scratch)
    write_text(layout.LEADERBOARD, leaderboard_csv(results))
    Path(layout.BEST).mkdir(exist_ok=True)
    best = {layout.best_model_file(trace): row for trace, row in results.best_rows().items()}
    for path, row in best.items():
        write_text(path, results.model_file(row))
    for stale in set(Path(layout.BEST).glob("*.json")) - set(map(Path, best)):
        stale.unlink()  # its trace has left the sweep; the model stays in the earlier grid
    write_receipt(job, [layout.GRID, layout.LEADERBOARD, *best])
