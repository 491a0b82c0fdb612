"""The service time of each row, in seconds, as the plan says."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from mapfit.base.arrays import Floats
from mapfit.reading.build.term_values import TermReader
from mapfit.reading.cells import dates, readable
from mapfit.reading.cells.readable import ONE_OF, Cells
from mapfit.reading.cells.udunits import seconds_in
from mapfit.reading.plan.marks_plan import ServicePlan, Term
from mapfit.reading.plan.table_plan import TimePlan
from mapfit.reading.table import Places, Refusal, Remarks, Table


class ServiceReader:
    """`parse` may run in any thread, and `add` takes its results in the order of the file.

    Attributes:
        unit: that of the file's values, once `seconds` has run.
    """

    def __init__(self, plan: ServicePlan, time: TimePlan, table: Table, remarks: Remarks) -> None:
        self.plan, self.unit = plan, "s"
        self._remarks = remarks
        self._terms = TermReader(table, plan.date_format, time.zone, remarks)
        self._cells: dict[int, list[Cells]] = {operand.index: [] for operand in plan.operands}
        table.may_lack.update(self._cells)

    def parse(self, columns: Mapping[int, pa.Array], places: Places) -> list[Cells]:
        return [
            readable.parse(operand.spelling, [columns[i] for i in operand.indices], places)
            for operand in self.plan.operands
        ]

    def add(self, batch: Sequence[Cells], unfinished: bool) -> None:
        for parts, cells in zip(self._cells.values(), batch, strict=True):
            if unfinished and parts and _is_stump(cells, parts[-1]):
                cells = Cells(None, ~cells.read, pa.nulls(1))
            parts.append(cells)

    def seconds(self, time: TimePlan) -> Floats:
        """NaN or negative where a row has no valid one. The `time` has no open field."""
        parts, own = [], []
        for term in self.plan.terms:
            cells = [self._cells[operand.index] for operand in term.operands]
            part, on_a_clock = self._terms.values(term, cells)
            parts.append(part)
            own.append("s" if on_a_clock else self._own_unit(term, time))
        units = self.plan.units(own) or self._assumed_units(parts)
        self.unit = " and ".join(dict.fromkeys(units))
        if "service unit" not in self._remarks.decisions:
            self._remarks.decide("service unit", self.unit, "it follows from all of the numbers")
        total = np.full(len(parts[0]), float(self.plan.constant))
        for term, part, unit in zip(self.plan.terms, parts, units, strict=True):
            factor = term.weight * seconds_in(unit)
            # Dividing rounds once, so 250 ms become the very float that "0.25" does.
            total += part * float(factor.numerator) / float(factor.denominator)
        # A negative cell marks a missing value, which the other terms must not make up for.
        lowest = np.minimum.reduce(parts)
        return np.where(lowest < 0, lowest, total)

    def fault(self, row: int, value: float) -> str:
        """Why this row has no valid service time."""
        for operand in self.plan.operands:
            parts = self._cells[operand.index]
            read = np.concatenate([part.read for part in parts])
            if read[row]:
                continue
            others = [cell for part in parts for cell in part.others.to_pylist()]
            cell = others[np.count_nonzero(~read[:row])]
            text = "" if cell is None else str(cell).strip()[:40]
            found = f"{text!r}, which is not {ONE_OF[operand.type]}" if text else "missing"
            return f"the service time in column {operand.label} is {found}"
        return f"the service time {self.plan.name!r} is {'negative' if value < 0 else 'missing'}"

    def _own_unit(self, term: Term, time: TimePlan) -> str | None:
        if not term.follows_arrivals:
            return term.unit
        if time.is_date:
            raise Refusal(
                f"the digits in {self.plan.name!r} spell times, and cannot be subtracted as they "
                "are; give their --date-format, such as %H%M",
                date_format=["%H%M"],
            )
        return time.unit

    def _assumed_units(self, parts: Sequence[Floats]) -> list[str]:
        if self.plan.is_unweighted:
            are_whole = not any((part % 1 > 0).any() for part in parts)
            is_doubtful = are_whole or self.plan.doubts_seconds
            remarks = self._remarks.warnings if is_doubtful else self._remarks.notes
            remarks.append(
                "the service times state no unit, so seconds are assumed; "
                "--service-unit sets another"
            )
        return ["s"] * len(parts)


def _is_stump(last: Cells, earlier: Cells) -> bool:
    if isinstance(last.values, dates.Stamps) and isinstance(earlier.values, dates.Stamps):
        return dates.is_stump(last.values, earlier.values)
    return False
