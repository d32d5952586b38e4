"""From an interval of the cooling to a verdict and its limit. These also run with NUMBA_DISABLE_JIT=1."""

import math

import pytest

from controller.health.thermal import verdict
from controller.health.thermal.resistance import Estimate
from controller.health.thermal.state import Tuning, blank_turbines

TUNING = Tuning(864000.0, True, 1.1, 0.3, 0.5, 155.0, 180.0, 15.0)
FAULT = {"confirmed": True, "settled": True, "cooling": 0.64}


def turbine(**fields):
    record = blank_turbines(1)[0]
    for name, value in fields.items():
        record[name] = value
    return record


def judged(record, low, high, seconds, doubt=0.0):
    """The limit's share after so many estimates, one a second, of a generator with a lag of 40 s."""
    for _ in range(seconds):
        verdict.judge_estimate(record, Estimate(low, (low + high) / 2, high, doubt, 40.0, 40.0), 1.0, TUNING)
    return verdict.limit_share(record, TUNING)


@pytest.mark.parametrize(
    ("fields", "share"),
    [
        ({}, 1.0),
        ({"suspect": True}, 1.0),
        (FAULT, 0.8),
        (FAULT | {"settled": False}, 0.8),
        (FAULT | {"settled": False, "caution": 0.5}, 0.65),
        (FAULT | {"settled": False, "coded": True}, 0.5),
        (FAULT | {"coded": True}, 0.8),
        (FAULT | {"blind": True}, 0.5),
        (FAULT | {"blind": True, "cooling": 0.16}, 0.4),
        (FAULT | {"excess_k": 5.0}, 0.6),
        (FAULT | {"excess_k": 50.0}, 0.16),
    ],
)
def test_the_limit_is_cautious_only_for_a_code_for_failed_sensors_or_for_heat(fields, share):
    assert verdict.limit_share(turbine(**fields), TUNING) == pytest.approx(share)


def test_a_fault_needs_its_whole_interval_beyond_the_alarm_ratio_for_a_tenth_of_the_lag():
    assert judged(turbine(), 0.1, 0.91, 60) == 1.0
    assert judged(turbine(), 0.1, 0.8, 60, doubt=0.11) == 1.0
    record = turbine()
    assert judged(record, 0.1, 0.9, 3) == 1.0
    assert judged(record, 0.1, 0.9, 1) == pytest.approx(math.sqrt(0.9))
    assert (record["confirmed"], record["settled"]) == (True, False)


def test_a_limit_follows_a_narrow_estimate_but_not_its_scatter():
    record = turbine(**FAULT)
    assert judged(record, 0.634, 0.654, 9) == pytest.approx(0.8)
    assert judged(record, 0.64, 0.66, 1) == pytest.approx(math.sqrt(0.65))


def test_a_wide_estimate_lifts_a_limit_only_to_its_worst_case_and_clears_nothing():
    record = turbine(**FAULT)
    assert judged(record, 0.7, 2.0, 60) == pytest.approx(0.8)
    assert judged(record, 0.86, 2.0, 60, doubt=0.05) == pytest.approx(0.9)
    assert record["confirmed"]


def test_a_fault_clears_within_half_the_margin_after_a_quarter_of_the_lag():
    record = turbine(**FAULT)
    judged(record, 0.94, 0.96, 60)
    judged(record, 0.945, 0.965, 9)
    assert record["confirmed"]
    assert (judged(record, 0.945, 0.965, 1), record["confirmed"]) == (1.0, False)


@pytest.mark.parametrize(("low", "high", "stays"), [(0.63, 0.65, True), (0.92, 0.94, False)])
def test_a_limit_outlasts_its_code_only_if_the_fault_was_measured(low, high, stays):
    record = turbine(coded=True)
    verdict.follow_code(record)
    judged(record, low, high, 3)
    record["coded"] = False
    verdict.follow_code(record)
    assert verdict.limit_share(record, TUNING) == pytest.approx(0.8 if stays else 1.0)
