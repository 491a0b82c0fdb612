"""How each row's service time and class are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mapfit.base.errors import InputError
from mapfit.reading.cells.profile import DURATIONS, NUMBERS
from mapfit.reading.cells.spelling import Spelling
from mapfit.reading.cells.udunits import seconds_in
from mapfit.reading.table import Refusal


@dataclass(frozen=True)
class Operand:
    """A column in the formula of a service time.

    Attributes:
        indices: the column, or those that hold a date and its clock time.
        label: how a message names it.
        unit: the one that the file states for its numbers.
        is_typed: whether the format states that unit, and not just a name or a comment.
        epoch: the unit in which its numbers are recent dates.
    """

    index: int
    indices: tuple[int, ...]
    label: str
    spelling: Spelling
    unit: str | None = None
    is_typed: bool = False
    epoch: str | None = None

    @property
    def type(self) -> str:
        return self.spelling.type


@dataclass(frozen=True)
class Term:
    """`weight` times one operand, or times the first less the second.

    Attributes:
        unit: of its values, or None if nothing tells.
        follows_arrivals: whether it has the unit of the arrivals instead, which is still open.
        may_spell_clocks: whether its numbers may be HHMMSS, which only all of them can tell.
    """

    weight: Fraction
    operands: tuple[Operand, ...]
    unit: str | None
    follows_arrivals: bool = False
    may_spell_clocks: bool = False


@dataclass(frozen=True)
class ServicePlan:
    """A `constant` number of seconds plus the `terms`.

    Attributes:
        given_unit: the user's.
        date_format: of a start and an end, if the user gave one.
        drops_invalid: whether a row without a valid service time is dropped, and not refused.
        doubts_seconds: whether the user gave the arrivals another unit than that.
    """

    name: str
    terms: tuple[Term, ...]
    constant: Fraction
    given_unit: str | None
    date_format: str | None
    drops_invalid: bool
    doubts_seconds: bool

    @property
    def operands(self) -> list[Operand]:
        return [operand for term in self.terms for operand in term.operands]

    @property
    def is_unweighted(self) -> bool:
        return all(abs(term.weight) == 1 for term in self.terms)

    def units(self, own: Sequence[str | None]) -> list[str] | None:
        """Of each term with its weight, from the unit of its values. None if nothing tells."""
        pairs = list(zip(self.terms, own, strict=True))
        if self.given_unit:
            return [_overruled(term, unit, self.given_unit) for term, unit in pairs]
        if not any(own):
            return None
        if all(own) and self.is_unweighted and not self.constant:
            return [unit for unit in own if unit]
        # As in `duration_ms/1000`, the weights may have turned the terms into seconds already.
        for term, unit in pairs:
            if unit and unit != "s" and abs(term.weight) != seconds_in(unit):
                raise Refusal(
                    f"{self.name!r} mixes {unit} with weights or other terms; "
                    "give the unit of the result with --service-unit",
                    service_unit=["s"],
                )
        return ["s"] * len(pairs)


def _overruled(term: Term, own: str | None, given: str) -> str:
    """The option overrules a column's name, but not values that carry their unit."""
    operand = term.operands[0]
    if operand.type == DURATIONS and abs(term.weight) == 1 and given == "min":
        return "s"  # it has told how to read `3:25`
    is_certain = operand.type != NUMBERS or operand.is_typed
    if is_certain and own not in (None, given) and term.weight == 1:
        raise InputError(f"the values of {operand.label} carry their own unit; drop --service-unit")
    return given


@dataclass(frozen=True)
class ClassPlan:
    index: int
    name: str


@dataclass(frozen=True)
class MarksPlan:
    service: ServicePlan | None = None
    classes: ClassPlan | None = None

    @property
    def indices(self) -> list[int]:
        """The columns that have to be read."""
        operands = self.service.operands if self.service else []
        found = [index for operand in operands for index in operand.indices]
        return [*found, self.classes.index] if self.classes else found
