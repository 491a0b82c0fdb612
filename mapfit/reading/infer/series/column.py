"""What a column of counts holds, as far as its name and the options tell."""

from typing import Literal

from mapfit.base.quantities import seconds
from mapfit.reading.cells.profile import words
from mapfit.reading.infer.date_columns import as_option, named
from mapfit.reading.infer.series.layout import Layout
from mapfit.reading.infer.series.names import is_plain, per
from mapfit.reading.infer.times import decimal_comma
from mapfit.reading.options import USUAL_MISSING, ReadOptions
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import OPEN, CountColumn
from mapfit.reading.settle.spacing import decide_interval
from mapfit.reading.table import Refusal, Remarks, Table, strings_of


def plan_count_column(
    table: Table, layout: Layout, options: ReadOptions, questions: Questions, remarks: Remarks
) -> CountColumn:
    index, sample = layout.values, table.sample[layout.values]
    if options.column is None or named(table, options.column) != [index]:
        reason = "its name is one of counts" if is_plain(table.names[index]) else "no other could"
    else:
        reason = "--column says so"
    remarks.decide("column", table.label(index), reason, column=as_option(table, [index]))

    name = f"{table.names[index]} {table.units.get(index, '')}".strip()
    cells = strings_of(sample)
    missing = options.missing or USUAL_MISSING
    reason = "--missing says so" if options.missing else "the default"
    remarks.decide("missing intervals", missing, reason, missing=missing)
    return CountColumn(
        index=index,
        labels=tuple(layout.labels),
        comma=decimal_comma(cells, "counts", table, options, questions, remarks),
        kind=questions.ask(lambda: _kind(name, options.kind, remarks), meanwhile="rates"),
        per=per(name) or 1.0,
        interval=questions.ask(lambda: _interval(table, layout, options, remarks), meanwhile=1.0),
        missing=options.missing,
    )


def _kind(name: str, asked: str | None, remarks: Remarks) -> str:
    if asked and asked != "counts":
        kind, reason = asked, "--kind says so"
    elif per(name):
        kind, reason = "rates", "the column's name says so"
    elif "rate" in words(name):
        raise Refusal(
            f"the column {name!r} holds a rate without its unit; say --kind rates if that is per "
            "second, or --kind increments if it is per interval",
            kind=["rates"],
        )
    else:
        return OPEN
    remarks.decide("kind", kind, reason, kind=kind)
    return kind


def _interval(
    table: Table, layout: Layout, options: ReadOptions, remarks: Remarks
) -> float | Literal["open"]:
    if options.interval is not None:
        interval, reason = seconds("--interval", options.interval), "--interval says so"
    elif layout.times:
        return OPEN
    elif by_name := per(table.names[layout.values]):
        interval, reason = by_name, "the column's name suggests it"
        remarks.warnings.append(
            f"each row is taken to cover {interval:g} s, as its name suggests; --interval says "
            "how far apart the rows are"
        )
    else:
        raise Refusal(
            "the counts have no times beside them; give their --interval, as in 5min", interval=[1]
        )
    decide_interval(interval, reason, remarks)
    return interval
