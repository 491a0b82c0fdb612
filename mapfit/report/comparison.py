"""A model beside its trace, as the figures and the pages take it."""

from collections.abc import Sequence
from dataclasses import dataclass

from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.queues.description import Queue
from mapfit.queues.service import own_mean
from mapfit.scoring.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Comparison:
    """A model with its verdict, and the words that a page puts around them.

    Attributes:
        trace: its name, and `reading` how it was read.
        label: how the model was fitted.
        file: where the model is, as seen from the page.
        with_work: the model as it was scored, with the trace's service times if it has none.
        window: the seconds of the stretch that it was fitted to, if it is scored on the next.
        has_clock: whether the trace had its cycle taken out.
    """

    trace: str
    reading: str
    label: str
    file: str
    model: MAP
    verdict: Verdict
    warnings: Sequence[str]
    with_work: MAP | None = None
    window: float | None = None
    has_clock: bool = False

    @property
    def queue(self) -> Queue:
        return self.verdict.queue

    @property
    def kind(self) -> str:
        return "marked MAP" if isinstance(self.model, MarkedMAP) else "MAP"

    @property
    def borrows_work(self) -> bool:
        """Whether the queue takes the arrivals' own service times, and the model has none."""
        return self.queue.shape.is_own and not own_mean(self.model)
