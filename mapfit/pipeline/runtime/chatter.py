"""Cut Snakemake's log down to the job counts, the progress, and real trouble."""

import logging
import re
from collections.abc import Mapping, Sequence

from mapfit.base.progress import current_listener
from mapfit.pipeline.runtime import interrupts

# Options that ask for Snakemake's own account, or for something other than a run.
_WANT_DETAIL = re.compile(
    r"-[a-zA-Z]*[nplSD][a-zA-Z]*$|--(verbose|printshellcmds|debug|dry|list|lint|summary|detailed|"
    r"report|dag|rulegraph|filegraph|d3dag|unlock|delete|cleanup|archive)"
)
_KEPT_EVENTS = {"run_info"}
_KEPT_TEXT = ("Nothing to be done",)
# Snakemake's account of a job that mapfit has already explained.
_REPEATED_TEXT = ("RuleException", "WorkflowError", "Exiting because", "At least one job did not")


class Chatter(logging.Filter):
    """Snakemake prints a dozen lines for each job, and a sweep has hundreds of jobs."""

    def __init__(self, failures: Mapping[str, str]) -> None:
        super().__init__()
        self._failures = failures
        self.trouble: str | None = None  # of Snakemake itself
        self._listener = current_listener()  # Snakemake logs from other threads too

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = str(getattr(record, "event", "")), str(record.msg).lstrip()
        if event == "progress" and self._listener:
            self._listener("jobs", vars(record)["done"], vars(record)["total"])
        if record.levelno >= logging.WARNING:
            if full := re.search(
                "No space left on device|Disk quota exceeded|File too large", text
            ):
                self.trouble = f"cannot write the results: {full[0]}"
                return False
            if interrupts.noticed.is_set():
                return False
            return not (
                self._failures and (event == "job_error" or text.startswith(_REPEATED_TEXT))
            )
        return event in _KEPT_EVENTS or text.startswith(_KEPT_TEXT)


def wants_detail(arguments: Sequence[str]) -> bool:
    return any(map(_WANT_DETAIL.match, arguments))
