"""The plan, its explanation, and the log's own clock."""

import json
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from mapfit import InputError
from mapfit.reading.infer.planner import infer
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import OPEN, ArrivalsPlan, CountsPlan
from mapfit.reading.table import Remarks, Table, texts
from tests.support import command_in_process as command

CLOCKS = ["09:00:00", "09:40:00", "10:05:00", "10:50:00", "13:10:00", "15:45:00", "16:00:30"]


def log(suffix=""):
    return "time\n" + "".join(f"2024-05-06 {clock}{suffix}\n" for clock in CLOCKS)


def described(tmp_path, text, *flags):
    (tmp_path / "log.csv").write_text(text)
    return json.loads(command("describe", tmp_path / "log.csv", *flags, "--json").stdout)


@pytest.mark.parametrize(
    ("minutes", "expected"), [([0, 1, 2, 3, 4], CountsPlan), ([0, 7, 9, 31, 45], ArrivalsPlan)]
)
def test_a_plan_is_made_from_the_sample_alone(minutes, expected):
    def read(indices):
        pytest.fail("the whole table was read")

    times = texts([f"05/06/2024 09:{minute:02}" for minute in minutes])
    table = Table("CSV", ["time", "calls"], [times, texts(["4", "9", "2", "7", "3"])], read)
    plan = infer(table, ReadOptions(), Questions(), Remarks())
    assert isinstance(plan, expected)
    assert plan.time.date_order == OPEN
    with pytest.raises(FrozenInstanceError):
        plan.time = None


@pytest.mark.parametrize(
    ("suffix", "flags", "start", "end", "zone"),
    [
        ("", [], "09:00:00", "16:00:30", None),
        ("+02:00", [], "09:00:00+02:00", "16:00:30+02:00", "+02:00"),
        ("", ["--timezone=Europe/Dublin"], "09:00:00+01:00", "16:00:30+01:00", "Europe/Dublin"),
        ("Z", ["--timezone=Asia/Kolkata"], "14:30:00+05:30", "21:30:30+05:30", "Asia/Kolkata"),
        (" IST", ["--timezone=Asia/Kolkata"], "09:00:00+05:30", "16:00:30+05:30", "Asia/Kolkata"),
        (" IST", ["--timezone=Europe/Dublin"], "09:00:00+01:00", "16:00:30+01:00", "Europe/Dublin"),
    ],
)
def test_describe_shows_the_logs_own_clock(tmp_path, suffix, flags, start, end, zone):
    facts = described(tmp_path, log(suffix), *flags)
    assert (facts["start"], facts["end"]) == (f"2024-05-06T{start}", f"2024-05-06T{end}")
    assert facts["timezone"] == zone


def test_a_file_without_dates_has_no_clock(tmp_path, read):
    facts = described(tmp_path, "0.5\n2.5\n0.25\n1.5\n")
    assert facts["start"] is facts["end"] is facts["timezone"] is None
    with pytest.raises(InputError, match="--timezone needs dates"):
        read("0.5\n2.5\n0.25\n1.5\n", timezone="UTC")


def test_an_ambiguous_abbreviation_needs_the_zone(read):
    with pytest.raises(InputError, match=r"IST.*--timezone"):
        read(log(" IST"))


@pytest.mark.parametrize("suffix", ["", "+02:00"])
def test_a_window_is_read_in_the_zone(read, suffix):
    window = {"start": "2024-05-06T10:00", "end": "2024-05-06T14:00"}
    trace = read(log(suffix), timezone="Europe/Berlin", **window)
    np.testing.assert_array_equal(trace.gaps, [45 * 60, 140 * 60])
    assert not trace.source["warnings"]


@pytest.mark.parametrize(("start", "warnings"), [("10:00", 1), ("10:00Z", 0), ("12:00+02:00", 0)])
def test_without_a_zone_a_window_is_in_utc(read, start, warnings):
    trace = read(log("+02:00"), start=f"2024-05-06T{start}")
    assert trace.start.isoformat() == "2024-05-06T13:10:00+02:00"
    assert sum("is read as UTC" in text for text in trace.source["warnings"]) == warnings


def test_each_decision_has_its_reason_and_its_options(tmp_path):
    explanation = described(tmp_path, "id,gap_ms\n1,20\n2,5\n3,70\n", "--explain")["explanation"]
    unit = next(made for made in explanation["decisions"] if made["subject"] == "unit")
    assert (unit["choice"], unit["options"]) == ("ms", {"unit": "ms"})
    assert "name" in unit["reason"]
    assert explanation["flags"] == "--column gap_ms --kind gaps --unit ms --ties spread"
