"""Frequency-sensitive mode, reconnection, and steps between cycles. The row of five has 25,000 kW."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from controller.control.commands import Demand
from controller.control.settings import GridSettings, Source
from tests.control.loop import Loop
from tests.control.test_target import Farm

FSM = "frequency-sensitive"


def sensitive(**keys):
    """10,000 kW, of which 9,000 are available."""
    return Farm(frequency={"sensitive": keys, "over_hz": 51, "under_hz": 49})


@pytest.mark.parametrize(
    ("keys", "by_hz", "change_kw"),
    [
        ({}, 0.2, 760),
        ({}, 0.5, 1000),
        ({"droop": 0.1, "deadband_hz": 0.1}, 0.2, 200),
        ({"reference": "available"}, 0.2, 684),
        ({"reference": "target", "max_change": 0.05}, 0.2, 200),
    ],
)
def test_fsm_adds_the_same_capped_droop_both_ways(keys, by_hz, change_kw):
    farm = sensitive(**keys)
    assert farm.step(operator=4000, hz=50 + by_hz) == (4000 - change_kw, FSM)
    assert farm.step(operator=4000, hz=50 - by_hz) == (4000 + change_kw, FSM)
    assert farm.step(operator=4000, hz=49.99) == farm.step(operator=4000, hz=50.01) == (4000, "operator")


def test_fsm_follows_a_raised_demand_and_a_float32_at_the_threshold_starts_no_limited_mode():
    farm, hz = Farm(frequency={"sensitive": {}}), float(np.float32(50.2))
    assert farm.step(operator=4000, hz=hz) == (3240, FSM)
    assert farm.step(operator=6000, hz=hz) == (5240, FSM)
    assert farm.step(hz=hz) == (8240, FSM)
    assert farm.step(hz=49.9) == (math.inf, "none")


def test_fsm_passes_neither_the_grid_operators_limit_nor_an_emergency():
    assert sensitive().step(operator=4000, grid=4100, hz=49.8) == (4100, "grid")
    assert sensitive().step(emergency_kw=4000, hz=49.8) == (4000, "emergency")
    assert sensitive(lifts=[]).step(operator=4000, hz=49.8) == (4000, "operator")
    assert sensitive(lifts=[]).step(reserve_kw=2000, hz=49.8) == (7760, FSM)


def test_the_limited_modes_act_on_top_of_fsm():
    assert Farm(frequency={"sensitive": {}}).step(4000, market=4000, hz=49.6) == (5800, "under-frequency")
    assert Farm(frequency={"sensitive": {}}).step(4000, market=4000, hz=50.7) == (2400, "over-frequency")


@pytest.mark.parametrize(("hz", "kept_kw"), [(49.8, 4000), (50.2, 3240)])
def test_without_a_frequency_added_power_ends_and_a_reduction_stays_even_over_a_restart(hz, kept_kw):
    farm = sensitive()
    farm.step(operator=4000, hz=hz)
    farm = Farm(farm.setter.state, frequency={"sensitive": {}})
    assert {farm.step(operator=4000, hz=math.nan)[0] for _ in range(11)} == {kept_kw}
    assert farm.alarms() == ["frequency-missing"]


def disconnected(loop):
    return loop.decision.target.binding == "reconnection" and not loop.setpoints[-1].any()


def test_after_a_trip_the_farm_waits_for_a_normal_minute_and_ramps_up():
    plant = {"plant": {"dynamics": True, "turbines": "typical"}}
    loop = Loop("proportional", scenario=plant, grid={"reconnection": {}})
    loop.demand(12000)
    loop.run(5)
    for frequency_hz, seconds in (47.0, 7), (49.85, 70), (50.0, 50), (50.15, 3), (50.1, 30):
        loop.happen(frequency_hz=frequency_hz)
        loop.run(seconds)
        assert disconnected(loop)
    loop.restart()
    loop.run(60)
    assert (disconnected(loop), "waiting-to-reconnect" in loop.alarms()) == (True, True)

    power_kw = loop.run(480)
    assert (power_kw[60:] - power_kw[:-60]).max() == pytest.approx(5000, rel=0.1)
    assert power_kw[-20:].mean() == pytest.approx(12000, rel=0.02)
    loop.demand(15000)
    loop.run(1)
    assert (loop.decision.target.target_kw, loop.alarms()) == (15000, set())


def test_a_short_dip_or_a_lost_meter_stops_no_running_farm_but_a_long_dip_does():
    loop = Loop("proportional", grid={"reconnection": {"wait_s": 5}})

    def run(voltage_pu, seconds):
        loop.tamper = lambda snapshot: replace(snapshot, meter_voltage_pu=voltage_pu)
        loop.run(seconds)
        return disconnected(loop)

    assert not any([run(1.0, 2), run(0.2, 3), run(0.85, 10)])
    loop.happen(meter="dead")
    assert not run(math.nan, 10)
    loop.happen(meter="ok")
    assert all([run(0.2, 4), run(0.85, 10), run(math.nan, 10), run(1.0, 5)])
    assert not run(1.0, 2)


def test_a_farm_that_is_found_standing_waits_too():
    farm = Farm(reconnection={})
    assert farm.step(5000) == farm.step(0, available_kw=None) == (math.inf, "none")
    assert farm.step(0) == (0, "reconnection")


@pytest.mark.parametrize("keys", [{"min_hz": 59.9}, {"trip_above_hz": 50.05}, {"trip_below_pu": 0.95}])
def test_limits_for_reconnection_must_be_in_order(keys):
    with pytest.raises(ValidationError, match="must"):
        GridSettings(reconnection=keys)


def held_at(demand_kw, **options):
    loop = Loop("proportional", **options)
    loop.demand(demand_kw, "market")
    loop.run(40)
    return loop


def test_a_quick_step_answers_a_moved_frequency_or_a_lower_emergency_limit_and_nothing_else():
    loop = held_at(10000)
    loop.override("WT1", 500)
    loop.run(1)

    def step(meter_kw, frequency_hz, emergency_kw):
        commands = replace(loop.commands, emergency_kw=emergency_kw)
        return loop.controller.quick.step(meter_kw, frequency_hz, commands)

    assert [step(10000, hz, None) for hz in (50.19, 49.799, math.nan, 41.0)] == [None] * 4

    raised = step(10000, 49.6, None)
    assert raised.setpoints_kw.sum() == pytest.approx(12000, rel=0.01)
    assert (raised.setpoints_kw[0], "under-frequency" in raised.reasons[1]) == (500, True)
    assert step(10000, 49.6, None) is None
    assert step(10000, 50.7, None).setpoints_kw.sum() == pytest.approx(8000, rel=0.01)
    stopped = step(10000, math.nan, 0.0)
    assert (stopped.setpoints_kw.any(), stopped.commanded.all(), stopped.must_save) == (False, True, True)
    assert step(10000, 49.0, None).target.binding == "emergency"


@pytest.mark.parametrize(("frequency_hz", "emergency_kw"), [(49.6, None), (50.3, None), (50.0, 9000)])
def test_a_quick_step_keeps_an_override_given_since_the_last_cycle(frequency_hz, emergency_kw):
    loop = held_at(10000)
    loop.override("WT2", 400)
    loop.run(1)
    loop.override("WT1", 500)  # Also lifts WT2's.
    loop.command(emergency_kw=emergency_kw)
    decision = loop.controller.quick.step(10000, frequency_hz, loop.commands)
    assert decision.setpoints_kw[:2].tolist() == decision.limits_kw[:2].tolist() == [500, 400]
    assert set(decision.reasons[:2]) == {"operator's override: a test"}


@pytest.mark.parametrize(
    "given",
    [
        {"demands": {Source.MARKET: Demand(10000), Source.GRID: Demand(6000)}},
        {"demands": {Source.MARKET: Demand(4000)}},
        {"scheduled_kw": {Source.OPERATOR: 6000}},
    ],
)
def test_a_quick_step_keeps_a_farm_limit_given_since_the_last_cycle(given):
    loop = held_at(10000)
    decision = loop.controller.quick.step(10000, 49.6, replace(loop.commands, **given))
    assert decision.setpoints_kw.sum() == pytest.approx(6000, rel=0.01)


def test_a_quick_step_does_not_raise_a_turbine_that_was_just_excluded():
    loop = held_at(10000)
    loop.command(excluded=frozenset({"WT1"}))
    decision = loop.controller.quick.step(10000, 49.6, loop.commands)
    assert np.sign(decision.setpoints_kw - loop.setpoints[-1]).tolist() == [0, 1, 1, 1, 1]


def test_a_quick_step_ends_a_silence_only_for_a_source_that_wrote():
    fallback = {"timeout_s": 30, "on_silence": "default", "default_kw": 3000}
    loop = held_at(10000, grid={"sources": {"market": fallback}})
    loop.demand(10000, "market", age_s=31)
    loop.run(1)
    loop.restart()
    for age_s in 5, 6:  # The restart has set the age back.
        loop.demand(10000, "market", age_s)
        loop.run(1)
        assert loop.decision.target.demand_kw == 3000
        loop.demand(10000, "market", age_s + 0.9)
        assert loop.controller.quick.step(3000, 49.6, loop.commands).target.demand_kw == 3000
    loop.demand(10000, "market")
    assert loop.controller.quick.step(3000, 49.5, loop.commands).target.demand_kw == 10000


def test_over_frequency_just_after_under_frequency_sheds_from_the_demand():
    loop = held_at(10000)
    loop.happen(frequency_hz=49.4)
    loop.run(5)
    assert loop.controller.quick.step(10000, 50.7, loop.commands).target.target_kw == pytest.approx(8000)


def test_quick_steps_move_no_ramp_filter_or_timer():
    grid = {
        "frequency": {"sensitive": {}},
        "ramp_up_kw_per_min": 3000,
        "sources": {"market": {"timeout_s": 900}},
    }
    twins = [held_at(8000, gusty=True, grid=grid, control={"deadband_kw": 0}) for _ in range(2)]
    for loop in twins:
        loop.demand(12000, "market")
    for _ in range(40):
        for frequency_hz in (50.006, 50.02, 50.0) * 3:
            twins[1].controller.quick.step(math.nan, frequency_hz, twins[1].commands)
        plain_kw, busy_kw = (loop.run(1)[0] for loop in twins)
        assert busy_kw == pytest.approx(plain_kw, abs=10)
    plain, busy = (loop.controller.save() for loop in twins)
    assert busy["target"] == plain["target"]
