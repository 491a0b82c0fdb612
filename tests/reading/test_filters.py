"""A filter reads its cells as the rest of the reader does, or refuses them."""

import numpy as np
import pytest

from mapfit import InputError

TIMES = [0.5, 1.5, 3.5, 7.5, 15.5]


def table(name, cells):
    rows = [f'{time},"{cell}"\n' for time, cell in zip(TIMES, cells, strict=True)]
    return f"time,{name}\n" + "".join(rows)


def assert_keeps(trace, rows):
    np.testing.assert_array_equal(trace.gaps, np.diff(np.take(TIMES, rows)))


SIZES = table("bytes", ["1,204", "20", "700", "3,000", "499"])
TOOK = table("took", ["250ms", "1.5s", "499ms", "2m", "800us"])
ENDS = table("closed", [f"2024-05-06 {hour:02}:30" for hour in (8, 9, 10, 11, 12)])


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        (SIZES, {"where": "bytes>500", "decimal": "point"}, [0, 2, 3]),
        (SIZES, {"where": "bytes!=1204", "decimal": "point"}, [1, 2, 3, 4]),
        (TOOK, {"where": "took<500ms"}, [0, 2, 4]),
        (TOOK, {"where": "took>=1.5s"}, [1, 3]),
        (table("took_ms", [250, 1500, 499, 500, 1]), {"where": "took_ms<0.5s"}, [0, 2, 4]),
        (ENDS, {"where": "closed>2024-05-06T10:00", "column": "time"}, [2, 3, 4]),
        (ENDS, {"where": "closed<10:00", "column": "time"}, [0, 1]),
    ],
)
def test_cells_are_compared_by_their_values(read, text, options, rows):
    assert_keeps(read(text, **options), rows)


@pytest.mark.parametrize(
    ("text", "where", "message"),
    [
        (SIZES, "bytes>500", "--decimal"),
        (TOOK, "took<500", "with a unit"),
        (table("size", [1, 2, 3, 4, 9]), "size<5ms", "as a number"),
        (table("size", [1, 2, 3, 4, 9]), "size<many", "'many' is none"),
        (table("size", [1, 2, "big", 4, 9]), "size<5", "line 4: .* cannot read 'big'"),
        (table("size", [1, 2, "250ms", 4, 9]), "size<5", "line 4: .* cannot read '250ms'"),
    ],
)
def test_a_doubt_or_an_unreadable_cell_is_refused(read, text, where, message):
    with pytest.raises(InputError, match=message):
        read(text, where=where, column="time")


def test_another_filter_may_rule_out_the_unreadable_row(read):
    text = table("size", [1, 2, "big", 4, 9])
    assert_keeps(read(text, where=["size<5", "size!=big"]), [0, 1, 3])


def test_rows_without_a_value_are_left_out_and_counted(read):
    trace = read(table("size", [1, "", "NaN", 4, 2]), where="size<5")
    assert_keeps(trace, [0, 3, 4])
    assert any(note.startswith("2 of the rows have no value") for note in trace.source["notes"])
