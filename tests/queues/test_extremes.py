"""At the edges of what can be asked, an answer is sound, or says why it is not."""

import pytest

from mapfit import InputError, MapfitWarning, Queue, evaluate_queue, load_model, size
from tests.support import ROOT

BURSTY = load_model(ROOT / "config/models/bursty.json")


@pytest.mark.parametrize("servers", [1, 4])
def test_hardly_anyone_waits_at_a_tiny_load(servers):
    result = evaluate_queue(BURSTY, Queue(servers), [1e-12, 1e-9, 1e-6])
    assert result.mean_response == pytest.approx(result.service_time, rel=0.01, abs=0)


def test_a_share_stays_within_one_at_a_huge_load():
    assert evaluate_queue(BURSTY, Queue(capacity=20), [50]).wait_probability[0] <= 1


@pytest.mark.parametrize(
    "ask",
    [
        lambda: Queue(rate=1e-320),
        lambda: Queue(patience=1e-320),
        lambda: size(BURSTY, "mean_wait<1", service_time=1e-320, vary="rate"),
        lambda: size(BURSTY, "mean_wait<1", service_time=1e308),
    ],
)
def test_times_and_rates_that_would_overflow_are_refused(ask):
    with pytest.raises(InputError, match="must lie between"):
        ask()


def test_an_absurd_service_time_is_named():
    with pytest.raises(InputError, match=r"service time .* check its unit"):
        evaluate_queue(BURSTY, Queue(capacity=3), service_time="1000d")


def test_a_simulation_says_when_the_queue_has_not_filled_up():
    with pytest.warns(MapfitWarning):
        growing, full = (
            evaluate_queue(BURSTY, Queue(2, capacity), [2], time_limit="10ms").warnings[0]
            for capacity in (10**12, 50)
        )
    assert "still filling" in growing[-1]
    assert not any("still filling" in remark for remark in full)


def test_a_replay_says_when_the_trace_is_over_within_a_few_services():
    with pytest.warns(MapfitWarning, match="lasts only 2 service times"):
        evaluate_queue(BURSTY.sample(1000), Queue(1000), [0.5])


@pytest.mark.parametrize(("figure", "cause"), [("loss", "capacity"), ("abandoned", "patience")])
def test_a_target_that_cannot_be_missed_draws_a_warning(figure, cause):
    with pytest.warns(MapfitWarning, match=f"always holds.*--{cause}"):
        size(BURSTY, f"{figure}<=1%", service_time="10ms")


def test_only_a_trace_can_be_sized_for_no_loss_at_all():
    options = {"utilization": 0.5, "vary": "capacity"}
    with pytest.raises(InputError, match="at any capacity"):
        size(BURSTY, "loss<=0", **options)
    found = size(BURSTY.sample(1000), "loss<=0", **options)
    assert (found.figures["loss"], found.poisson_answer) == (0, None)


def test_targets_must_be_text():
    with pytest.raises(InputError, match="a target reads like"):
        size(BURSTY, None, service_time=1)
