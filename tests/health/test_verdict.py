"""From an interval of the cooling to a verdict and its limit. These also run with NUMBA_DISABLE_JIT=1."""

import math

import pytest

from controller.health.thermal import backstop, verdict
from controller.health.thermal.resistance import Estimate
from controller.health.thermal.state import Tuning, blank_turbines

TUNING = Tuning(864000.0, True, 1.1, 0.3, 0.5, 155.0, 180.0, 15.0)
FAULT = {"confirmed": True, "settled": True, "cooling": 0.64}


def turbine(**fields):
    record = blank_turbines(1)[0]
    for name, value in fields.items():
        record[name] = value
    return record


def fields_of(record, names):
    return [record[name] for name in names.split()]


def judged(record, low, high, seconds, doubt=0.0, lag_s=40.0, dt_s=1.0):
    """The limit's share after so many estimates, one a second, of a generator with a lag of 40 s."""
    for _ in range(seconds):
        found = Estimate(*map(float, (low, (low + high) / 2, high, doubt, lag_s, lag_s)))
        verdict.judge_estimate(record, found, float(dt_s), TUNING)
    return verdict.limit_share(record, TUNING)


@pytest.mark.parametrize(
    ("fields", "share"),
    [
        ({}, 1.0),
        ({"suspect": True}, 1.0),
        ({"cooling": 1.5, "caution": 0.5}, 0.75),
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


@pytest.mark.parametrize(("cooling", "load"), [(1.0, 0.3**2), (0.04, 0.18**2)])
def test_a_limit_leaves_enough_load_for_the_verdict_that_clears_it(cooling, load):
    assert verdict.least_load(turbine(cooling=cooling), TUNING) == pytest.approx(load)


@pytest.mark.parametrize(("cooling", "kept"), [(0.001, 0.02), (0.5, 0.5), (1.5, 1.0)])
def test_the_first_settled_estimate_ends_caution_and_lies_between_2_and_100_percent(cooling, kept):
    record = turbine(cooling=kept, caution=0.5)
    verdict.settle(record, cooling, 0.25)
    assert fields_of(record, "cooling settled caution news") == [kept, True, 0, True]


@pytest.mark.parametrize(("cooling", "kept"), [(0.75, 0.5), (0.25, 0.5), (0.76, 0.76), (0.24, 0.24)])
def test_a_settled_limit_moves_only_beyond_its_deadband(cooling, kept):
    record = turbine(settled=True, cooling=0.5)
    verdict.settle(record, cooling, 0.25)
    assert fields_of(record, "cooling news") == [kept, kept != 0.5]


SAMPLES = dict.fromkeys(("sampled_at_s", "ratio_sum", "ratio_load", "ratio_weight", "ratio_blocks"), 7.0)


def test_a_new_code_discards_the_samples_from_before_it():
    record = turbine(coded=True, settled=True, **SAMPLES)
    verdict.follow_code(record)
    assert fields_of(record, " ".join(SAMPLES)) == pytest.approx([math.nan, 0, 0, 0, 0], nan_ok=True)
    assert fields_of(record, "settled news") == [False, True]


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"coded": True, "was_coded": True},
        {"coded": True, "confirmed": True},
        {"was_coded": True, "surged": True},
    ],
)
def test_a_code_that_tells_nothing_new_changes_no_verdict(fields):
    record = turbine(settled=True, cooling=0.64, **fields)
    verdict.follow_code(record)
    assert fields_of(record, "settled cooling news") == [True, 0.64, False]


def test_a_cleared_fault_leaves_nothing_behind():
    traces = "confirmed surged caution fault_s fault_rise fault_response"
    record = turbine(cooling=0.5, **dict.fromkeys(traces.split(), 1))
    verdict.clear(record)
    assert fields_of(record, f"cooling news {traces}") == [1, True, *[0] * 6]


@pytest.mark.parametrize(("suspect", "news"), [(False, False), (False, True), (True, False), (True, True)])
def test_a_cleared_suspicion_is_news_and_loses_no_other(suspect, news):
    record = turbine(suspect=suspect, news=news, suspect_rise=1, suspect_response=1)
    verdict.clear_suspicion(record)
    assert fields_of(record, "news suspect suspect_rise suspect_response") == [suspect or news, 0, 0, 0]


def test_one_estimate_alone_raises_no_fault_and_a_break_starts_the_count_again():
    assert judged(turbine(), 0.1, 0.9, 1, dt_s=600) == 1.0
    assert judged(turbine(), 0.1, 0.9, 2, lag_s=5, dt_s=0.5) < 1.0
    record = turbine()
    for _ in range(2):
        assert judged(record, 0.1, 0.9, 3) == judged(record, 0.1, 2.0, 1) == 1.0


@pytest.mark.parametrize(
    ("fields", "sampled_at_s"), [({}, math.nan), (FAULT, math.nan), (FAULT | {"settled": False}, 7.0)]
)
def test_a_new_or_worse_fault_discards_the_samples_once(fields, sampled_at_s):
    record = turbine(**fields, **SAMPLES)
    assert judged(record, 0.0, 0.001, 4, doubt=0.001) == pytest.approx(math.sqrt(0.02))
    assert fields_of(record, "sampled_at_s news") == pytest.approx([sampled_at_s, True], nan_ok=True)


@pytest.mark.parametrize(
    ("learned", "width", "doubt", "precise"),
    [
        (False, 0.17, 0.09, True),
        (False, 0.19, 0.09, False),
        (False, 0.01, 0.1, False),
        (True, 0.27, 0.05, True),
        (True, 0.29, 0.05, False),
    ],
)
def test_r_th_is_shown_only_for_a_narrow_estimate_with_little_doubt(learned, width, doubt, precise):
    record = turbine(learned=learned)
    judged(record, 0.5 - width / 2, 0.5 + width / 2, 2, doubt)
    assert record["rth_ratio"] == pytest.approx(2.0 if precise else math.nan, nan_ok=True)


@pytest.mark.parametrize(("lag_s", "seconds"), [(math.nan, 1), (40, 1), (275, 5)])
def test_an_estimate_must_stay_narrow_for_two_readings_and_a_fiftieth_of_the_lag(lag_s, seconds):
    record = turbine(time_constant_s=lag_s, learned=True)
    for _ in range(2):
        judged(record, 0.99, 1.01, seconds)
        assert math.isnan(record["rth_ratio"])
        judged(record, 0.99, 1.01, 1)
        assert record["rth_ratio"] == 1.0
        judged(record, 0.1, 2.0, 1)


@pytest.mark.parametrize(
    ("learned", "width", "doubt", "deadband"),
    [(False, 0.0, 0.05, 0.008 * 0.64), (False, 0.2, 0.0, 0.02), (True, 0.0, 0.05, 0.05)],
)
def test_the_deadband_grows_with_the_scatter_and_with_doubt_of_a_learned_baseline(
    learned, width, doubt, deadband
):
    for change, moves in (0.95 * deadband, False), (1.05 * deadband, True):
        record, best = turbine(**FAULT, learned=learned), 0.64 + change
        judged(record, best - width / 2, best + width / 2, 2, doubt)
        assert record["cooling"] == pytest.approx(best if moves else 0.64)


@pytest.mark.parametrize("cause", ["confirmed", "surged"])
def test_a_fault_clears_after_five_good_seconds_at_least_and_the_model_starts_afresh(cause):
    record = turbine(cooling=0.64, winding_c=90.0, **{cause: True})
    judged(record, 0.99, 1.01, 5, lag_s=4)
    assert record[cause]
    judged(record, 0.99, 1.01, 1, lag_s=4)
    assert fields_of(record, f"{cause} expected_c") == [False, 90.0]


@pytest.mark.parametrize(
    ("fields", "low", "cooling"),
    [
        (FAULT, 0.75, 0.64),
        (FAULT, 0.76, 0.71),
        (FAULT, 1.5, 1.0),
        ({"cooling": 0.64, "coded": True}, 1.5, 0.64),
    ],
)
def test_a_wide_estimate_lifts_only_a_measured_limit_and_only_by_more_than_the_alarm_ratio(
    fields, low, cooling
):
    record = turbine(**fields)
    judged(record, low, 9.0, 1, doubt=0.05)
    assert fields_of(record, "cooling news") == pytest.approx([cooling, cooling != 0.64])


@pytest.mark.parametrize(
    ("fields", "best", "lag_s", "kept_s"),
    [
        ({}, 1.04, 40.0, 40),
        ({}, 0.94, 40.0, 30),
        ({}, 1.0, math.nan, 30),
        ({"learned": True}, 1.0, 40.0, 30),
        (FAULT, 0.64, 40.0, 40),
    ],
)
def test_without_a_learned_baseline_the_lag_comes_from_a_healthy_or_settled_estimate(
    fields, best, lag_s, kept_s
):
    record = turbine(time_constant_s=30.0, **fields)
    judged(record, best - 0.01, best + 0.01, 2, lag_s=lag_s)
    assert record["time_constant_s"] == kept_s


@pytest.mark.parametrize(("dt_s", "readings"), [(600.0, 2), (1.0, 2), (0.5, 4)])
def test_a_trip_needs_trip_c_in_two_readings_and_for_two_seconds_without_a_break(dt_s, readings):
    record = turbine()
    for hottest_c in [179.99] * 5 + ([180.0] * (readings - 1) + [179.99]) * 2 + [180.0] * (readings - 1):
        record["hottest_c"] = hottest_c
        backstop.watch_trip(record, dt_s, TUNING)
        assert fields_of(record, "tripped news") == [False, False]
    backstop.watch_trip(record, dt_s, TUNING)
    assert fields_of(record, "tripped news") == [True, True]
    record["hottest_c"] = 100.0
    backstop.watch_trip(record, dt_s, TUNING)
    assert fields_of(record, "tripped news") == [False, True]


def test_cooling_better_than_the_baseline_does_not_widen_the_deadband():
    assert judged(turbine(**FAULT | {"cooling": 0.99}, precise_s=9), 1.5, 1.5, 1) == 1.0
