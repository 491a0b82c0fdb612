"""Gather a file's open questions, so that one refusal names every option that it needs."""

from collections.abc import Callable, Iterable
from types import TracebackType
from typing import Self, TypeVar

from mapfit.base.errors import InputError
from mapfit.reading.table import Refusal

T = TypeVar("T")
StandIn = TypeVar("StandIn")


class Questions:
    """A block that goes on after a doubt, and ends in one refusal if there was any.

    What is worked out after a question rests on a stand-in for its answer. It serves only to find
    further questions, so a fault in it gives way to those that were asked.
    """

    def __init__(self) -> None:
        self.asked: list[Refusal] = []

    def add(self, question: Refusal) -> None:
        self.asked.append(question)

    def ask(self, answer: Callable[[], T], meanwhile: StandIn) -> T | StandIn:
        """The answer, or `meanwhile` if only the user can give it."""
        try:
            return answer()
        except Refusal as question:
            self.add(question)
            return meanwhile

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is not None and not isinstance(error, InputError):
            return
        if isinstance(error, Refusal):
            self.add(error)
        if self.asked:
            raise together(self.asked[0], self.asked[1:]) from None


def together(first: Refusal, further: Iterable[Refusal], also: str = "Also") -> Refusal:
    """The first refusal, followed by those that ask for an option which it does not name."""
    for question in further:
        if question.remedies.keys() - first.remedies.keys():
            first.args = (f"{first}. {also}, {question}",)
            first.remedies = {**question.remedies, **first.remedies}
    return first
