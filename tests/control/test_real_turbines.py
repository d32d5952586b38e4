"""Twelve 2 MW turbines that behave like real ones, and a controller with its default settings."""

from dataclasses import replace

import numpy as np
import pytest

from tests.control.loop import Loop
from tests.support import grid_farm, mixed_farm

RATED_KW = 24000
PERCENT_KW = RATED_KW / 100
RAMPS = {"ramp_up_kw_per_min": 2400, "ramp_down_kw_per_min": 2400}
POWER_ALARMS = {"not-following", "limit-exceeded", "under-delivering"}


def farm_of(speed_ms=18, turbines="ideal", gusty=False, habits=None, farm=None, **sections):
    plant = {"turbines": turbines, "dynamics": gusty, "habits": habits or {}}
    scenario = {"plant": plant, "wind": {"speed_ms": speed_ms}}
    return Loop("proportional", farm=farm or grid_farm(1, 12, turbine="v80"), scenario=scenario, **sections)


def under(demand_kw, seconds=30, **options):
    loop = farm_of(**options)
    loop.demand(demand_kw)
    loop.run(seconds)
    return loop


def seconds_until(loop, kind):
    return next((second for second in range(91) if (loop.run(1), kind in loop.alarms())[1]), np.inf)


def test_dead_time_brings_no_overshoot_after_a_step():
    loop = under(6000, habits={"dead_time_s": (1, 5)})
    loop.demand(16000)
    power_kw = loop.run(40)
    assert power_kw.max() < 16000 + PERCENT_KW
    assert power_kw[20:].min() > 16000 - PERCENT_KW


@pytest.mark.parametrize("demand_kw", [20000, 1800])
def test_turbines_that_pause_below_an_untold_minimum_start_again(demand_kw):
    loop = under(0, habits={"minimum": 0.1, "restart_s": 60})
    loop.demand(demand_kw)
    loop.run(100 if demand_kw == 20000 else 400)
    assert loop.run(20) == pytest.approx(demand_kw, abs=PERCENT_KW)


def test_turbines_that_clamp_at_an_untold_minimum_are_stopped_and_it_is_remembered():
    loop = under(2000, 120, habits={"minimum": 0.15, "below_minimum": "clamp"})
    assert loop.run(10) == pytest.approx(2000, abs=PERCENT_KW)
    loop.restart()
    assert loop.run(20) == pytest.approx(2000, abs=PERCENT_KW)


def test_old_readings_without_a_meter_do_not_make_the_farm_swing():
    loop = farm_of(habits={"reading_period_s": 15, "reading_delay_s": 2})
    loop.happen(meter="dead")
    loop.demand(12000)
    assert loop.run(150)[15:] == pytest.approx(12000, abs=PERCENT_KW)


def test_ignored_writes_do_not_wind_the_trim_up():
    loop = under(18000, habits={"dead_time_s": 1})
    loop.demand(16000)
    for setpoint, seconds in ("ignored", 40), ("followed", 60):
        for name in loop.site.farm.names:
            loop.happen(turbine=name, setpoint=setpoint)
        power_kw = loop.run(seconds)
    assert power_kw.min() > 16000 - 2.5 * PERCENT_KW
    assert power_kw[-1] == pytest.approx(16000, abs=PERCENT_KW / 2)


def test_the_controller_may_die_in_a_lull():
    loop = under(12000, 60, speed_ms=7, gusty=True)
    assert loop.plant.meter_kw < 9000
    loop.happen(wind={"speed_ms": 18})
    for _ in range(30):
        loop.plant.advance(1.0)
    assert 12000 < loop.plant.meter_kw < 12000 + 5 * PERCENT_KW


@pytest.mark.parametrize(
    "habits",
    [{"own_consumption": 0.01}, {"reading_period_s": (10, 15)}],
    ids=["own consumption", "old readings"],
)
def test_falling_wind_does_not_pass_for_losses_that_the_setpoints_must_cover(habits):
    loop = under(18000, 1, speed_ms=8, habits=habits)
    for speed_ms in np.linspace(8, 7.2, 90):
        loop.happen(wind={"speed_ms": speed_ms})
        loop.run(1)
    assert loop.plant.at_meter_kw(loop.setpoints[-1].sum()) < 18000 + 5 * PERCENT_KW


def test_without_a_meter_old_readings_do_not_leave_a_lulls_trim_standing():
    loop = farm_of(8, habits={"reading_period_s": 15, "reading_delay_s": 2})
    loop.happen(meter="dead")
    loop.demand(12000)
    loop.run(90)
    loop.happen(wind={"speed_ms": 14})
    loop.run(20)
    sums_kw = [(loop.run(1), loop.plant.power_kw.sum())[1] for _ in range(30)]
    assert np.mean(sums_kw) < 12000 + 0.7 * PERCENT_KW


@pytest.mark.parametrize("demand_kw", [6000, 18000])
def test_turbines_that_lag_a_ramp_are_not_hurried_beyond_it(demand_kw):
    loop = under(12000, 0, habits={"dead_time_s": 5, "meter_delay_s": 2}, grid=RAMPS)
    loop.command(emergency_kw=12000)
    before_kw = loop.run(70)[30:]
    loop.command(emergency_kw=None)
    loop.demand(demand_kw)
    power_kw = np.concatenate([before_kw, loop.run(100)])
    assert np.abs(power_kw[60:] - power_kw[:-60]).max() == pytest.approx(2400, rel=0.03)


@pytest.mark.parametrize("available_from", ["power", "absent"])
def test_a_reserve_holds_where_available_power_is_not_told_truly(available_from):
    loop = farm_of(9.5, habits={"available_from": available_from}, grid={"reserve_kw": 1200})
    free_kw = loop.plant.meter_kw
    assert loop.run(120)[40:] == pytest.approx(free_kw - 1200, abs=PERCENT_KW)


def test_a_swinging_frequency_does_not_ratchet_the_power_down():
    loop = under(None, 5, habits={"ramp_per_s": 0.02, "dead_time_s": 3}, grid=RAMPS)
    powers_kw = []
    for second in range(160):
        loop.happen(frequency_hz=50.3 + 0.15 * np.sin(second * np.pi / 10))
        powers_kw.append(loop.run(1)[0])
    assert 0.89 * RATED_KW < min(powers_kw) < 0.95 * RATED_KW


@pytest.mark.parametrize("outage", ["restart", "link"])
def test_turbines_found_released_are_ramped_down_and_not_cut(outage):
    loop = farm_of(grid=RAMPS)
    loop.command(emergency_kw=3000)
    loop.run(5)
    loop.command(emergency_kw=None)
    loop.demand(3000)
    loop.run(5)
    if outage == "link":
        loop.silence(slice(None))
        loop.run(5)
        loop.tamper = lambda snapshot: snapshot
    else:
        loop.restart()
    loop.plant.setpoints_kw[:] = 2000
    loop.plant.advance(1.0)
    assert loop.run(30)[-1] == pytest.approx(RATED_KW - 1200, abs=PERCENT_KW)


def test_a_silent_sources_fallback_outlives_a_restart():
    rule = {"timeout_s": 20, "on_silence": "default", "default_kw": 3000}
    loop = under(None, 20, grid={"sources": {"grid": rule}})
    assert loop.cycle().decision.must_save
    loop.restart()
    assert loop.run(10) == pytest.approx(3000, rel=0.01)
    loop.demand(9000, "grid")
    assert loop.run(5)[-1] == pytest.approx(9000, rel=0.01)


@pytest.mark.parametrize("told_by", ["memory_lost", "state_lost"])
def test_with_its_state_lost_it_holds_the_setpoints_found_until_an_operator_confirms(told_by):
    loop = under(3000)
    loop.restart(saved=None, memory_lost=told_by == "memory_lost")
    loop.command(demands={}, state_lost=told_by == "state_lost")
    loop.run(3)
    loop.restart()
    assert loop.run(10) == pytest.approx(3000, rel=0.01)
    assert "held at the setpoint found" in loop.decision.reasons[0]
    loop.demand(1200, "grid")
    assert loop.run(5)[-1] == pytest.approx(1200, rel=0.02)
    loop.command(demands={}, state_lost=False)
    loop.demand(None)
    assert loop.run(5)[-1] == RATED_KW


def test_an_emergency_reaches_silent_and_excluded_turbines_and_only_an_operator_restarts_those():
    loop = under(None, 3)
    loop.silence(0)
    loop.command(excluded=frozenset(["WT2"]), emergency_kw=0)
    assert (loop.run(1)[-1], loop.run(3)[-1], loop.decision.commanded.all()) == (0, 0, True)
    loop.tamper = lambda snapshot: snapshot
    loop.command(emergency_kw=None)
    loop.run(5)
    assert loop.setpoints[-1, :3].tolist() == [2000, 0, 2000]
    loop.command(excluded=frozenset())
    assert loop.run(3)[-1] == RATED_KW


@pytest.mark.parametrize("delivered", [True, False])
def test_a_lower_limit_is_sent_blind_and_the_meter_shows_whether_it_arrived(delivered):
    loop = under(20000)
    loop.silence(slice(3))
    for name in ("WT1", "WT2", "WT3") * (not delivered):
        loop.happen(turbine=name, setpoint="ignored")
    loop.demand(10000)
    power_kw = loop.run(130)
    assert loop.setpoints[:, :3] == pytest.approx(10000 / 12)
    assert power_kw.max() < 10000 + PERCENT_KW
    assert power_kw[-1] == pytest.approx(10000, abs=PERCENT_KW)


def test_a_turbine_that_echoes_its_stop_and_runs_on_is_named_and_made_up_for():
    loop = under(12000, 60, turbines="slow", control={"min_setpoint_kw": 400})
    loop.happen(turbine="WT3", setpoint="ignored")
    loop.override("WT3", 0)
    assert seconds_until(loop, "not-following") < 90
    assert [(a.subject, a.severity) for a in loop.decision.alarms if a.kind == "not-following"] == [
        ("WT3", "critical")
    ]
    assert loop.decision.reasons[2].startswith("not following")
    assert loop.run(60)[-20:].mean() == pytest.approx(12000, abs=PERCENT_KW)


@pytest.mark.parametrize("speed_ms", [18, 8])
def test_a_farm_that_stays_above_its_limit_raises_an_alarm(speed_ms):
    loop = under(None, speed_ms=speed_ms)
    for name in loop.site.farm.names:
        loop.happen(turbine=name, setpoint="ignored")
    loop.demand(3000)
    assert 30 < seconds_until(loop, "limit-exceeded") < 90


@pytest.mark.parametrize("own_limit_kw", [0, 500])
def test_a_farm_far_below_what_it_could_and_should_give_raises_an_alarm(own_limit_kw):
    loop = under(18000)
    for name in loop.site.farm.names:
        loop.happen(turbine=name, own_limit_kw=own_limit_kw)
    assert 30 < seconds_until(loop, "under-delivering") < 90


def test_the_others_make_up_for_turbines_that_derate_themselves():
    loop = under(15000)
    for name in "WT1", "WT2", "WT3", "WT4":
        loop.happen(turbine=name, own_limit_kw=300)
    assert loop.run(70)[45:] == pytest.approx(15000, abs=PERCENT_KW)
    assert "derated by its own controller" in loop.decision.reasons[0]


def test_each_type_keeps_its_own_rating_and_minimum():
    farm = mixed_farm(columns=1, rows=4)
    small, large = farm.distinct_types
    farm = replace(farm, own_types=(small, replace(large, min_setpoint_kw=920)) * 2)
    loop = under(None, 2, farm=farm, control={"min_setpoint_kw": 200})
    assert loop.setpoints[-1].tolist() == [2000, 2300] * 2
    loop.demand(2400)
    loop.run(3)
    assert loop.setpoints[-1] == pytest.approx([280, 920] * 2, abs=5)


def test_the_step_works_at_uneven_intervals_below_a_second():
    loop = farm_of(turbines="typical", control={"min_setpoint_kw": 300})
    loop.demand(9000)
    powers_kw = [loop.cycle(dt_s).plant.meter_kw for dt_s in (0.1, 0.7, 0.0001, 0.4) * 80]
    assert powers_kw[-80:] == pytest.approx([9000] * 80, abs=PERCENT_KW)


@pytest.mark.slow
def test_a_ramp_holds_on_the_meter_when_the_wind_rises():
    loop = under(
        None, 60, speed_ms=7, turbines="typical", gusty=True, grid=RAMPS, control={"min_setpoint_kw": 300}
    )
    before_kw = loop.run(60)
    loop.happen(wind={"speed_ms": 14})
    power_kw = np.concatenate([before_kw, loop.run(300)])
    assert (power_kw[60:] - power_kw[:-60]).max() < 2400 + PERCENT_KW
    assert power_kw[-1] - power_kw[-241] > 0.8 * 4 * 2400


@pytest.mark.slow
def test_healthy_slow_turbines_raise_no_alarm_through_a_stop_and_a_restart():
    loop, seen = farm_of(13, "slow", gusty=True, control={"min_setpoint_kw": 400}), set()
    for demand_kw, seconds in (None, 20), (0, 150), (20000, 450), (5000, 120):
        loop.demand(demand_kw)
        for _ in range(seconds):
            loop.run(1)
            seen |= loop.alarms()
    assert not seen & POWER_ALARMS
