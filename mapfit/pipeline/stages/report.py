"""Write the report."""

from mapfit.atomic import write_text
from mapfit.pipeline.report.page import sweep_page
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.receipts import withdraw_receipts, write_receipt
from mapfit.pipeline.storage.results import open_results


def run(job: Job) -> None:
    page = sweep_page(open_results(job.inputs["sweep"]))
    withdraw_receipts(job)
    write_text(layout.REPORT, page)
    write_receipt(job, [layout.REPORT])
