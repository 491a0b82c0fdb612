"""The service time of each row, in seconds, from the columns that `--service-column` names."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.base.quantities import UNITS
from mapfit.reading.build.terms import Cells, Term, terms_of
from mapfit.reading.cells import dates
from mapfit.reading.cells.profile import DATES, DURATIONS, NUMBERS
from mapfit.reading.cells.udunits import seconds_in
from mapfit.reading.infer.formula import Formula
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Places, Refusal, Remarks, Table


class ServiceReader:
    """`parse` may run in any thread, and `add` takes its results in the order of the file."""

    def __init__(self, column: str | int, table: Table, options: ReadOptions) -> None:
        self._table, self._options = table, options
        self.formula = Formula.parse(column, table)
        self.name = str(column).strip()
        self._terms = terms_of(self.formula, table, options)
        self._operands = [operand for term in self._terms for operand in term.operands]
        self._cells: dict[int, list[Cells]] = {operand.index: [] for operand in self._operands}
        self.indices = [i for operand in self._operands for i in operand.indices]

    def parse(self, columns: Mapping[int, pa.Array], places: Places) -> list[Cells]:
        return [
            operand.parse([columns[i] for i in operand.indices], places, self._options)
            for operand in self._operands
        ]

    def add(self, batch: Sequence[Cells], unfinished: bool) -> None:
        for parts, cells in zip(self._cells.values(), batch, strict=True):
            last, earlier = cells.values, parts[-1].values if parts and unfinished else None
            dated = isinstance(last, dates.Stamps) and isinstance(earlier, dates.Stamps)
            is_stump = dated and dates.is_stump(last, earlier)  # type: ignore[arg-type]
            parts.append(Cells(None, ~cells.read, pa.nulls(1)) if is_stump else cells)

    def seconds(self, arrivals: Sequence[int], remarks: Remarks) -> Floats:
        """NaN or negative where a row has no valid one. `arrivals` are the time's columns."""
        for term in self._terms:
            if len(term.operands) == 1 and term.operands[0].index in arrivals:
                raise InputError(
                    f"the column {self._table.label(term.operands[0].index)} cannot hold both the "
                    "arrivals and their service times; choose another --column or --service-column"
                )
        parts, own = [], []
        for term in self._terms:
            cells = [self._cells[operand.index] for operand in term.operands]
            part, in_seconds = term.values(cells, self._table, self._options, remarks)
            parts.append(part)
            own.append("s" if in_seconds else self._own_unit(term, arrivals, remarks))
        units = self._units(own)
        if units is None:
            units = ["s"] * len(parts)
            if all(abs(term.weight) == 1 for term in self._terms):
                whole = not any((part % 1 > 0).any() for part in parts)
                is_doubtful = whole or self._options.unit not in (None, "s")
                (remarks.warnings if is_doubtful else remarks.notes).append(
                    "the service times state no unit, so seconds are assumed; "
                    "--service-unit sets another"
                )
        remarks.facts.update(
            service_column=self.name, service_unit=" and ".join(dict.fromkeys(units))
        )
        constant = self.formula.constant * UNITS[self._options.service_unit or "s"]
        total = np.full(len(parts[0]), float(constant))
        for term, part, unit in zip(self._terms, parts, units, strict=True):
            factor = term.weight * seconds_in(unit)
            # Dividing rounds once, so 250 ms become the very float that "0.25" does.
            total += part * float(factor.numerator) / float(factor.denominator)
        # A negative cell marks a missing value, which the other terms must not make up for.
        lowest = np.minimum.reduce(parts)
        return np.where(lowest < 0, lowest, total)

    def fault(self, row: int, value: float) -> str:
        """Why this row has no valid service time."""
        for operand in self._operands:
            parts = self._cells[operand.index]
            read = np.concatenate([part.read for part in parts])
            if not read[row]:
                others = [cell for part in parts for cell in part.others.to_pylist()]
                cell = others[np.count_nonzero(~read[:row])]
                text = "" if cell is None else str(cell).strip()[:40]
                what = {NUMBERS: "a number", DATES: "a time", DURATIONS: "a duration"}[operand.type]
                where = f"the service time in column {self._table.label(operand.index)}"
                return (
                    f"{where} is {text!r}, which is not {what}" if text else f"{where} is missing"
                )
        return f"the service time {self.name!r} is {'negative' if value < 0 else 'missing'}"

    def _units(self, own: Sequence[str | None]) -> list[str] | None:
        """The unit of each term with its weight, or None if nothing tells."""
        terms, given = self._terms, self._options.service_unit
        if given:
            return [
                self._given_unit(term, unit, given) for term, unit in zip(terms, own, strict=True)
            ]
        if not any(own):
            return None
        if all(own) and all(abs(term.weight) == 1 for term in terms) and not self.formula.constant:
            return [unit for unit in own if unit]
        # As in `duration_ms/1000`, the weights may have turned the terms into seconds already.
        if all(
            unit in (None, "s") or abs(term.weight) == seconds_in(unit or "s")
            for term, unit in zip(terms, own, strict=True)
        ):
            return ["s"] * len(terms)
        stated = next(unit for unit in own if unit not in (None, "s"))
        raise Refusal(
            f"{self.name!r} mixes {stated} with weights or other terms; "
            "give the unit of the result with --service-unit",
            service_unit=["s"],
        )

    def _own_unit(self, term: Term, arrivals: Sequence[int], remarks: Remarks) -> str | None:
        first, last = term.operands[0], term.operands[-1]
        if first.unit or last.unit or first is last:
            return first.unit or last.unit
        if first.index in arrivals or last.index in arrivals:
            if "zoned" in remarks.facts:  # which only dates and clock times have
                raise Refusal(
                    f"the digits in {self.name!r} spell times, and cannot be subtracted as they "
                    "are; give their --date-format, such as %H%M"
                )
            return str(remarks.facts["unit"])
        return first.epoch or self._options.unit

    def _given_unit(self, term: Term, own: str | None, given: str) -> str:
        """The option overrules a column's name, but not values that carry their unit."""
        operand = term.operands[0]
        if operand.type == DURATIONS and abs(term.weight) == 1 and given == "min":
            return "s"  # it has told how to read `3:25`
        is_certain = operand.type != NUMBERS or operand.index in self._table.units
        if is_certain and own not in (None, given) and term.weight == 1:
            raise InputError(
                f"the values of {self._table.label(operand.index)} carry their own unit; "
                "drop --service-unit"
            )
        return given
