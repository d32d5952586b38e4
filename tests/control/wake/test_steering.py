"""Yaw offsets in the loop."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.wake_settings import Steering
from tests.control.loop import Loop
from tests.support import grid_farm


def steered(strategy="farm-mppt", guarded=False, **steering):
    """Three V80s, after two minutes."""
    farm = replace(
        grid_farm(3, 1, 5, "v80"), wake_model="gauss", direction_std_deg=3.0, steering=Steering(**steering)
    )
    scenario = {"wind": {"speed_ms": 8, "direction_deg": 274, "turbulence": 0.06}}
    loop = Loop(
        strategy, farm=farm, scenario=scenario, control={"cycle_s": 5, "wake_guard": {"enabled": guarded}}
    )
    loop.run(24)
    return loop


def offsets(loop, cycles=0):
    loop.run(cycles)
    return loop.plant.yaw.offsets_deg.tolist()


def test_farm_mppt_steers_gains_and_says_so():
    loop = steered()
    assert loop.plant.meter_kw > 1.03 * steered("turbine-mppt").plant.meter_kw
    assert offsets(loop)[0] > 10
    assert f"yawed +{offsets(loop)[0]:.0f}° to steer its wake" in loop.decision.reasons[0]


def test_auto_steers_only_to_meet_a_demand_until_a_gain_is_proved():
    loop = steered("auto", guarded=True)
    assert offsets(loop) == [0, 0, 0]
    loop.demand(demand_kw := 1.02 * loop.plant.meter_kw)
    assert any(offsets(loop, 6))
    assert "to meet the demand" in loop.decision.reasons[0]
    assert loop.run(54)[-1] == pytest.approx(demand_kw, rel=0.005)


@pytest.mark.slow
def test_between_trials_steering_runs_unless_they_point_to_a_loss():
    right, wrong = steered(guarded=True), steered(guarded=True)
    # This turbine type counts both yaw signals the other way round.
    drives, advance = wrong.plant.yaw, wrong.plant.yaw.advance
    drives.advance = lambda *arguments: -advance(*arguments)
    assert (any(offsets(right, 300)), right.decision.guard.measured_gain > 0) == (True, True)
    assert (any(offsets(wrong, 300)), wrong.decision.guard.measured_gain < 0) == (False, True)
    for loop in right, wrong:
        loop.happen(wind={"direction_deg": 94})
        loop.run(150)
        assert ("checked by trials" in loop.decision.reasons[2]) == (loop is right)


def test_a_fault_ends_an_offset_at_once():
    loop = steered()
    loop.happen(turbine="WT1", fault="vibration")
    assert offsets(loop, 3)[0] == 0
    assert "no yaw offset: the turbine has a fault" in loop.decision.reasons[0]


@pytest.mark.parametrize("signal", ["wind_speed_ms", "wind_direction_deg"])
def test_stale_wind_ends_every_offset(signal):
    loop = steered()
    loop.tamper = lambda snapshot: replace(snapshot, **{signal: np.full(3, np.nan)})
    assert offsets(loop, 3) == [0, 0, 0]
    assert "no fresh wind reading" in loop.decision.reasons[0]


def test_an_excluded_turbine_loses_its_offset_and_is_then_left_alone():
    loop = steered()
    loop.command(excluded=frozenset({"WT1"}))
    assert offsets(loop, 3)[0] == 0
    assert np.isnan(loop.decision.yaw_offsets_deg[0])


def test_a_turbine_without_the_tag_is_planned_without_an_offset():
    loop = steered()
    loop.tamper = lambda seen: replace(seen, yaw_offset_deg=seen.yaw_offset_deg * [np.nan, 1, 1])
    assert offsets(loop, 3)[0] == loop._solved.plan.yaw_deg[0] == 0


@pytest.mark.parametrize("limit_kw", [0, 100])
def test_offsets_follow_a_stop_or_a_limit_of_the_turbine_behind(limit_kw):
    loop = steered()
    before_deg = offsets(loop)[1]
    loop.override("WT3", limit_kw)
    assert abs(offsets(loop, 20)[1]) <= 2 < 10 < before_deg


def test_offsets_are_bounded_by_the_wind_speed():
    loop = steered(full_until_ms=8, until_ms=9)
    loop.happen(wind={"speed_ms": 8.8})
    assert 0 < max(offsets(loop, 30)) <= 5


def test_a_slight_turn_of_the_wind_moves_no_offset():
    loop = steered(hysteresis_deg=5)
    before_deg = offsets(loop)
    for direction_deg in 274.7, 273.3:
        loop.happen(wind={"direction_deg": direction_deg})
        assert offsets(loop, 12) == before_deg


def test_an_offset_changes_side_only_for_a_wind_that_stays():
    loop = steered()
    loop.happen(wind={"direction_deg": 266})
    assert offsets(loop, 7)[0] > 0 > loop._solved.plan.yaw_deg[0]
    assert offsets(loop, 10)[0] < -10


def test_restless_wind_cannot_spend_more_than_the_budget_of_travel():
    def travel_deg(budget):
        loop, seen = steered(travel_deg_per_h=budget), [[0, 0, 0]]
        for cycle in range(180):
            loop.happen(wind={"direction_deg": 274 if cycle // 18 % 2 else 266})
            seen.append(offsets(loop, 1))
        return np.abs(np.diff(seen, axis=0)).sum(axis=0).max()

    assert travel_deg(100) <= 100 * (0.5 + 17 / 60) < travel_deg(3600) / 3


def test_a_restart_does_not_refill_the_budget_of_travel():
    restarted, running = steered(travel_deg_per_h=100), steered(travel_deg_per_h=100)
    restarted.restart()
    for loop in restarted, running:
        loop.happen(wind={"direction_deg": 266})
    assert -10 < offsets(restarted, 30)[0] == offsets(running, 30)[0] < 0


def test_a_restart_makes_no_bump():
    loop = steered()
    before_deg = offsets(loop)
    loop.restart()
    assert [offsets(loop, 1) for _ in range(12)] == [before_deg] * 12


def test_a_turbine_that_does_not_yaw_raises_an_alarm_and_loses_its_offset():
    loop = steered()
    loop.tamper = lambda seen: replace(seen, yaw_misalignment_deg=seen.yaw_misalignment_deg * [0, 1, 1])
    assert offsets(loop, 70)[0] == 0
    assert [(a.kind, a.subject) for a in loop.decision.alarms] == [("yaw-not-following", "WT1")]


def test_a_limit_below_free_running_is_met_without_offsets():
    loop = steered()
    loop.demand(900)
    assert loop.run(40)[3:].max() < 900 + 0.02 * 6000
    assert offsets(loop) == [0, 0, 0]
