"""Log to MLflow every sweep of the folder that its store does not hold yet."""

from pathlib import Path

from mapfit.pipeline import layout
from mapfit.pipeline.job import Job
from mapfit.pipeline.receipts import withdraw_receipts, write_receipt
from mapfit.pipeline.tracking import track


def run(job: Job) -> None:
    uri = job.settings["uri"]
    if uri is None and not Path(layout.DATABASE).exists():
        withdraw_receipts(job)
    track(Path(), uri, job.settings["experiment"])
    write_receipt(job, [], growing=[] if uri else [layout.DATABASE])
