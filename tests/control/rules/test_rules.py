"""Rules in the control step, against the plant in virtual time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.control.settings import Source
from tests.control.loop import Loop
from tests.support import grid_farm

BERLIN = {"time_zone": "Europe/Berlin", "latitude": 52.5, "longitude": 13.4}
NIGHT = {"name": "night", "cause": "noise", "limit_kw": 1500, "when": {"from": "22:00", "to": "06:00"}}
BATS = {
    "name": "bats",
    "cause": "wildlife",
    "limit_kw": 0,
    "when": {"months": "4-10", "from": "sunset-1h", "to": "sunrise", "wind_below_ms": 6},
}
DRY = BATS | {"when": {"wind_below_ms": 6, "extra_tags": {"rain": {"below": 0.1}}}}
AT_ONCE = {"average_s": 0, "min_on_s": 0}


def farm_with(*rules, start="2026-07-01T23:00:00+02:00", wind_ms=12, **options):
    """Three turbines side by side, so that each has the free wind."""
    scenario = {"start": start, "wind": {"speed_ms": wind_ms}}
    farm = grid_farm(columns=1, rows=3)
    return Loop("proportional", farm=farm, scenario=scenario, site=BERLIN, rules=list(rules), **options)


def stopped_after(loop, seconds=2, **wind):
    if wind:
        loop.happen(wind=wind)
    loop.run(seconds)
    return (loop.decision.limits_kw == 0).tolist() == [True] * 3


def without(loop, column):
    loop.tamper = lambda snapshot: replace(snapshot, **{column: np.full(3, math.nan)})


def test_a_rule_limits_its_turbines_from_its_first_second_and_says_so():
    names = grid_farm(columns=1, rows=3).names
    loop = farm_with(NIGHT | {"turbines": f"{names[0]}..{names[1]}"}, start="2026-07-01T21:59:50+02:00")
    loop.run(11)
    assert loop.setpoints[9:].tolist() == [[5000] * 3, [1500, 1500, 5000]]
    assert loop.decision.reasons[0] == "rule night (noise): limit 1,500 kW"
    assert [rule and rule.cause for rule in loop.decision.rules.binding] == ["noise", "noise", None]
    assert loop.decision.must_save


def test_the_lowest_limit_wins_and_the_hidden_rule_is_still_reported():
    loop = farm_with(NIGHT, BATS, wind_ms=5)
    loop.override(loop.site.farm.names[0], 3000)
    loop.run(2)
    assert set(loop.decision.reasons) == {"rule bats (wildlife): stop"}
    assert [rule.name for rule in loop.decision.rules.active] == ["night", "bats"]


def test_other_turbines_make_up_for_a_rule_under_a_demand():
    loop = farm_with(NIGHT | {"turbines": grid_farm(columns=1, rows=3).names[0]})
    loop.demand(9000)
    assert loop.run(40)[-1] == pytest.approx(9000, rel=0.01)
    assert loop.setpoints[:, 0].max() <= 1500


@pytest.mark.parametrize("how", ["silent", "excluded"])
def test_a_rule_reaches_a_turbine_that_is_not_steered(how):
    loop = farm_with(NIGHT, start="2026-07-01T21:59:55+02:00")
    loop.run(2)
    if how == "silent":
        loop.silence(1)
    else:
        loop.command(excluded=frozenset(loop.site.farm.names[1:2]))
    loop.run(5)
    assert loop.plant.setpoints_kw[1] == 1500
    assert loop.decision.reasons[1].startswith("rule night")


def test_a_rule_begins_at_its_threshold_and_ends_past_the_hysteresis():
    loop = farm_with(BATS | AT_ONCE)
    winds_ms = 6.0, 5.9, 6.4, 6.5, 6.1
    assert [stopped_after(loop, speed_ms=speed) for speed in winds_ms] == [False, True, True, False, False]


def test_the_wind_is_a_moving_mean():
    loop = farm_with(BATS, wind_ms=8)
    loop.run(70)
    assert not stopped_after(loop, 29, speed_ms=4)
    assert stopped_after(loop, 4)


@pytest.mark.parametrize("key", ["min_on_s", "release_after_s"])
def test_a_release_waits_for_its_least_duration(key):
    loop = farm_with(BATS | AT_ONCE | {key: 30}, wind_ms=5)
    loop.run(1)
    assert stopped_after(loop, 28, speed_ms=9)
    assert not stopped_after(loop, 4)


def test_the_least_time_off_delays_the_weather_but_not_a_missing_input():
    loop = farm_with(BATS | AT_ONCE | {"min_off_s": 30}, wind_ms=5)
    assert [stopped_after(loop, speed_ms=speed) for speed in (5, 9, 5)] == [True, False, False]
    assert stopped_after(loop, 30)
    assert not stopped_after(loop, speed_ms=9)
    without(loop, "wind_speed_ms")
    assert stopped_after(loop, 1)


def test_no_least_duration_outlasts_the_rules_times():
    rule = BATS | {"when": {"from": "22:00", "to": "23:01", "wind_below_ms": 6}}
    loop = farm_with(rule, wind_ms=5)
    assert stopped_after(loop, 60)
    assert not stopped_after(loop, 1)


def test_a_sector_may_pass_north():
    loop = farm_with({"name": "s", "limit_kw": 0, "when": {"sector_deg": "350-20"}} | AT_ONCE)
    seen = [stopped_after(loop, direction_deg=way) for way in (349, 355, 20, 24, 26, 22, 180)]
    assert seen == [False, True, True, True, False, False, False]


def test_the_mean_of_directions_around_north_is_north():
    loop = farm_with({"name": "s", "limit_kw": 0, "when": {"sector_deg": [100, 260]}})
    assert not any(stopped_after(loop, 1, direction_deg=way) for way in (355, 5) * 5)


@pytest.mark.parametrize(("month", "stops"), [("05", True), ("07", False)])
def test_thresholds_go_by_month(month, stops):
    when = {"months": "4-10", "temperature_above_c": {"4-5": 8, "jun-oct": 17}}
    loop = farm_with(BATS | {"when": when}, start=f"2026-{month}-10T12:00:00Z")
    assert stopped_after(loop) == stops


def test_rain_lifts_a_stop_and_a_dead_rain_sensor_does_not():
    loop = farm_with(BATS | AT_ONCE | {"when": {"extra_tags": {"rain": {"below": 0.1}}}})
    for rain, stops in (0, True), (2, False), (None, True):
        loop.happen(extra_tags={"rain": rain})
        assert stopped_after(loop) == stops
    assert loop.decision.reasons[0] == "rule bats (wildlife): stop, as there is no rain reading"


@pytest.mark.parametrize(
    ("column", "when"),
    [
        ("wind_speed_ms", {"wind_below_ms": 6}),
        ("wind_speed_ms", {"wind_above_ms": 20}),
        ("wind_direction_deg", {"sector_deg": [10, 20]}),
        ("ambient_c", {"temperature_above_c": 30}),
        ("ambient_c", {"temperature_below_c": 0}),
    ],
)
def test_a_missing_reading_takes_the_restrictive_side_at_once(column, when):
    loop = farm_with(BATS | {"when": when})
    assert not stopped_after(loop)
    without(loop, column)
    assert stopped_after(loop, 1)
    assert "rule-input-missing" in loop.alarms()


def test_a_missing_reading_does_not_matter_while_another_condition_fails():
    loop = farm_with(BATS | {"when": {"wind_below_ms": 6, "temperature_above_c": 10}})
    without(loop, "ambient_c")
    assert not stopped_after(loop)
    assert "rule-input-missing" not in loop.alarms()


@pytest.mark.parametrize("start", [None, "1970-01-01T12:00:00Z"])
def test_without_a_believable_time_it_is_always_night_in_the_strictest_month(start):
    when = BATS["when"] | {"wind_below_ms": {"4-6": 5, "7-10": 7}}
    loop = farm_with(BATS | AT_ONCE | {"when": when}, start=start, wind_ms=6.5)
    assert stopped_after(loop)
    assert "no time of day" in loop.decision.reasons[0]
    assert not stopped_after(loop, speed_ms=9)


def test_a_restart_keeps_the_hysteresis_and_latches_nothing():
    loop = farm_with(BATS | AT_ONCE, wind_ms=5)
    loop.run(2)
    assert stopped_after(loop, speed_ms=6.3)
    loop.restart()
    assert stopped_after(loop)
    assert not stopped_after(loop, speed_ms=7)


def test_a_restart_keeps_what_is_left_of_the_least_duration():
    loop = farm_with(BATS | {"average_s": 0, "min_on_s": 40}, wind_ms=5)
    loop.run(1)
    stopped_after(loop, 20, speed_ms=9)
    loop.restart()
    assert stopped_after(loop, 18)
    assert not stopped_after(loop, 4)


def test_one_lull_after_a_restart_stops_nothing():
    loop = farm_with(BATS, wind_ms=8)
    loop.run(5)
    loop.happen(wind={"speed_ms": 5})
    loop.run(1)
    loop.restart()
    assert not stopped_after(loop)


def test_a_turbine_that_answers_late_after_a_start_is_not_kept_stopped():
    loop = farm_with(BATS, wind_ms=9)
    loop.silence(0)
    loop.run(2)
    assert loop.decision.limits_kw[0] == 0
    loop.tamper = lambda snapshot: snapshot
    loop.run(1)
    assert loop.decision.limits_kw[0] == 5000


def restarted_without_rain(rain, rule=DRY):
    loop = farm_with(rule, wind_ms=5)
    loop.happen(extra_tags={"rain": rain})
    loop.run(3)
    loop.happen(extra_tags={"rain": None})
    loop.restart()
    return loop


def test_an_extra_tag_that_comes_late_after_a_restart_stops_nothing():
    loop = restarted_without_rain(2)
    loop.run(4)
    loop.restart()
    loop.run(8)
    assert not loop.decision.rules.alarms
    loop.happen(extra_tags={"rain": 2})
    loop.run(5)
    assert loop.setpoints.min() > 0
    loop.happen(extra_tags={"rain": None})
    assert stopped_after(loop, 1)


def test_an_extra_tag_that_does_not_come_after_a_restart_is_missing_after_ten_seconds():
    loop = restarted_without_rain(2)
    assert not stopped_after(loop, 10)
    assert stopped_after(loop, 1)
    assert [alarm.kind for alarm in loop.decision.rules.alarms] == ["rule-input-missing"]


@pytest.mark.parametrize("rain", [0, None])
def test_a_restart_lifts_no_stop_while_an_extra_tag_is_late(rain):
    loop = restarted_without_rain(rain, DRY | AT_ONCE)
    loop.run(15)
    assert loop.setpoints.max() == 0


def test_a_saved_value_releases_nothing():
    loop = farm_with(DRY | {"min_on_s": 8}, wind_ms=5)
    for rain in 0, 2:
        loop.happen(extra_tags={"rain": rain})
        loop.run(2)
    loop.happen(extra_tags={"rain": None})
    loop.restart()
    loop.run(12)
    assert loop.setpoints.max() == 0


def test_an_extra_tag_that_comes_late_at_the_first_start_costs_no_least_duration():
    loop = farm_with(DRY, wind_ms=5)
    assert stopped_after(loop)
    loop.happen(extra_tags={"rain": 2})
    assert not stopped_after(loop, 1)


def test_a_farm_without_rules_has_no_report():
    loop = farm_with()
    loop.run(1)
    assert loop.decision.rules is None


def test_the_lower_of_a_sources_schedule_and_its_demand_applies():
    loop = farm_with()
    loop.command(scheduled_kw={Source.MARKET: 6000})
    for demand_kw, applies_kw in (None, 6000), (9000, 6000), (4000, 4000):
        loop.demand(demand_kw, "market")
        loop.run(1)
        assert (loop.decision.target.demand_kw, loop.decision.target.binding) == (applies_kw, "market")
