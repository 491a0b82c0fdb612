"""A program written against a release keeps working. Each `surface.json` is never rewritten.

`v1` is what the commit 8db0efb released, and `v2` what 83f0f91 did.
"""

import builtins
import json
from pathlib import Path

import pytest
import yaml

import mapfit
from mapfit.pipeline.config.files import load_config
from tests.formats import surface
from tests.papers import POISSON

POSITIONAL = ("positional_only", "positional_or_keyword")
VARIADIC = ("var_positional", "var_keyword")
# None differs only for what no such release had: own service times, and the method regimes.
SAME_MEANING = {
    ("service", "'deterministic'"): ["None"],
    ("objective", "'joint-moments'"): ["None"],
}
# Counts inherited these from a trace, and each of them could only raise.
RAISED_ON_COUNTS = (
    "gaps",
    "ordered",
    "scv",
    "rho1",
    "is_constant",
    "moment",
    "moments",
    "autocorrelation",
    "joint_moment_at",
    "joint_moments",
    "service_rho1",
    "gap_service_correlation",
)


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("v*/surface.json")), ids=lambda path: path.parent.name
)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def broken_calls(old, new):
    """The ways in which a call that suited the `old` parameters can go wrong with the `new`."""
    if old is None or new is None:
        return [] if old == new else ["is called in one version and read in the other"]
    found, today = [], {row[0]: row for row in new}
    for position, (name, kind, *default) in enumerate(old):
        if kind in VARIADIC:
            kinds = [row[1] for row in new]
            if kind not in kinds or (kind == "var_positional" and kinds.index(kind) != position):
                found.append(f"*{name} is gone or has moved")
        elif name not in today:
            found.append(f"{name} is gone")
        elif today[name][1] not in (kind, "positional_or_keyword"):
            found.append(f"{name} has become {today[name][1]}")
        elif kind in POSITIONAL and list(today).index(name) != position:
            found.append(f"{name} has moved")
        elif default and today[name][2:] not in (default, SAME_MEANING.get((name, *default))):
            found.append(f"{name} no longer defaults to {default[0]}")
    known = {row[0] for row in old}
    return found + [
        f"{name} is new and has no default"
        for name, kind, *default in new
        if name not in known and kind not in VARIADIC and not default
    ]


def broken(old, new):
    return [
        f"{name}: {problem}"
        for name in old
        for problem in (broken_calls(old[name], new[name]) if name in new else ["is gone"])
    ]


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, d=3, c=2, **more: 0, True),
        (lambda a, *, c=2: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b=1, *, c: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_only_additions_count_as_compatible(changed, compatible):
    old = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert (not broken_calls(old, surface.parameters(changed))) == compatible


def test_the_service_of_plain_arrivals_is_still_deterministic_by_default():
    assert mapfit.mean_waits(POISSON, [0.5]) == pytest.approx(0.25 * POISSON.mean)


def test_every_released_name_and_member_is_used_as_before(released):
    useless = {f"Counts.{member}" for member in RAISED_ON_COUNTS}
    usable = {name: rows for name, rows in released["names"].items() if name not in useless}
    assert broken(usable, surface.names()) == []


@pytest.mark.parametrize("member", RAISED_ON_COUNTS)
def test_what_could_only_raise_on_counts_is_caught_as_before(member):
    with pytest.raises(mapfit.InputError, match="needs the gaps"):
        getattr(mapfit.Counts([30, 50, 20], 60), member)


def test_every_released_class_keeps_its_bases_and_the_order_of_its_fields(released):
    today = surface.classes()
    for name, old in released["classes"].items():
        for base in old["bases"]:
            parent = getattr(mapfit if base in mapfit.__all__ else builtins, base)
            assert issubclass(getattr(mapfit, name), parent), (name, base)
        if name == "Counts":  # its first field was `gaps`, so it never unpacked
            continue
        # A longer tuple would no longer unpack.
        count = None if "tuple" in old["bases"] else len(old["fields"])
        assert today[name]["fields"][:count] == old["fields"], name


def test_every_released_fitter_takes_its_options(released):
    assert broken(released["fitters"], surface.fitters()) == []


def test_every_released_command_takes_its_arguments_and_flags(released):
    today = surface.commands()
    for name, old in released["commands"].items():
        new = today[name]
        assert new["passes_on"] >= old["passes_on"], name
        assert len(new["arguments"]) >= len(old["arguments"]), name
        for position, (argument, count, required) in enumerate(new["arguments"]):
            before = old["arguments"][position:] or [[argument, count, False]]
            assert count in (before[0][1], -1) and required <= before[0][2], (name, argument)
        for flag, (takes, _) in old["flags"].items():
            assert flag in new["flags"], (name, flag)
            assert new["flags"][flag][0] in (takes, takes.replace("one", "many")), (name, flag)
        for flag, (_, required) in new["flags"].items():
            assert required <= old["flags"].get(flag, [None, False])[1], (name, flag)


@pytest.mark.parametrize("source", [{"path": "gaps.txt"}, {"model": "map.json"}], ids=min)
@pytest.mark.parametrize("ranged", [False, True], ids=["list", "range"])
def test_a_config_that_spells_out_every_released_key_loads(released, tmp_path, source, ranged):
    (tmp_path / "gaps.txt").write_text("1\n2\n")
    mapfit.save_model(POISSON, tmp_path / "map.json")
    keys = released["config"]
    settings = keys["top"] | {
        "traces": {"lab": keys["traces.*"] | source},
        "reductions": [keys["reductions.*"] | {"method": "omam"}],
    }
    if "queues.*" in keys:
        settings["queues"] = {"pool": keys["queues.*"]}
        settings["known"] = [keys["known.*"] | {"source": "a table", "values": {"theta": 1}}]
    if ranged:
        settings["delta_rates"] = dict.fromkeys(keys["delta_rates"], 0.5)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings))
    assert list(load_config(tmp_path / "config.yaml").traces) == ["lab"]
