"""Log to MLflow every sweep of the folder that its store does not hold yet."""

from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.receipts import withdraw_receipts, write_receipt
from mapfit.pipeline.tracking.runs import track


def run(job: Job) -> None:
    uri = job.settings["uri"]
    withdraw_receipts(job)
    track(uri, job.settings["experiment"])
    write_receipt(job, [], growing=[] if uri else [layout.DATABASE])
