"""Let one refusal name every option that a file needs."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from mapfit.base.errors import InputError
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Refusal

_MAX_TRIALS = 16


@contextmanager
def naming_all(
    options: ReadOptions, attempt: Callable[[ReadOptions], object], also: str = "Also"
) -> Iterator[None]:
    """Add to a refusal in the block those that follow it when `attempt` gets its remedies."""
    try:
        yield
    except Refusal as first:
        further: dict[str, str] = {}
        trials = _remedied(replace(options, start=None, end=None), first)
        for trial in itertools.islice(trials, _MAX_TRIALS):
            try:
                attempt(trial)
            except Refusal as refusal:
                for name in refusal.remedies.keys() - first.remedies.keys():
                    further.setdefault(name, str(refusal))
                trials += _remedied(trial, refusal)
            except InputError:
                continue  # which may be due to the trial, or to the lack of the later rows
        first.args = (f". {also}, ".join([str(first), *further.values()]),)
        raise


def _remedied(options: ReadOptions, refusal: Refusal) -> list[ReadOptions]:
    return [
        replace(options, **{name: value})
        for name, values in refusal.remedies.items()
        for value in values[:4]
        if value != getattr(options, name)
    ]
