"""The guard in the loop, on a steady plant with a slow cycle. Gusts are for the benchmark."""

from dataclasses import replace

import numpy as np
import pytest

from controller.control.wake.evidence import sector_gains
from tests.control.loop import Loop
from tests.support import grid_farm

CYCLE_S = 10
LOSING = {"wake_decay": 0.2}
"""Wakes that fade so fast that no derating pays."""


def row(strategy, plant=None, columns=5, **guard):
    scenario = {"wind": {"speed_ms": 10.4}, "plant": plant or {}}
    control = {"cycle_s": CYCLE_S, "wake_guard": {"calibrate": False} | guard}
    return Loop(strategy, farm=grid_farm(columns, decay=0.04), scenario=scenario, control=control)


def run(loop, minutes):
    return loop.run(minutes * 60 // CYCLE_S)


def free_kw(plant=None):
    return row("turbine-mppt", plant).run(1)[-1]


def test_auto_makes_no_trials():
    loop = row("auto")
    assert run(loop, 20) == pytest.approx(free_kw())
    guard = loop.decision.guard
    assert (guard.state, guard.sectors, guard.predicted_gain > 0.05) == ("idle", (), True)
    assert "no gain proved" in loop.decision.reasons[0]


def test_a_gain_proved_under_farm_mppt_is_used_by_auto_after_a_restart_in_its_sector_alone():
    loop = row("farm-mppt")
    run(loop, 130)
    (sector,) = loop.decision.guard.sectors
    assert (sector.verdict, sector.from_deg, sector.low > 0) == ("trusted", 262.5, True)
    assert sector_gains(loop.controller.save()) == (sector,)
    loop.command(strategy=type(loop.commands.strategy)("auto"))
    loop.restart()
    assert run(loop, 5)[5:].min() > 1.08 * free_kw()
    loop.happen(wind={"direction_deg": 90})
    assert run(loop, 2)[-1] == pytest.approx(free_kw())


def test_the_verdicts_of_the_first_release_count_as_untested():
    loop = row("auto")
    cell = {"verdict": "trusted", "trials": [[0.1, 1e-4]], "undecided": 0, "interval_s": 7200, "wait_s": 7200}
    loop.restart(saved={"wake_guard": {"270 deg, 10 m/s": cell}})
    assert run(loop, 2) == pytest.approx(free_kw())


def test_a_trial_measures_the_true_gain_whatever_the_anemometers_of_derated_turbines_read():
    loop = row("farm-mppt", LOSING)

    def biased(snapshot):
        derated = snapshot.setpoint_kw < snapshot.available_kw
        return replace(snapshot, wind_speed_ms=snapshot.wind_speed_ms * (1 - 0.08 * derated))

    loop.tamper = biased
    powers_kw = run(loop, 27)
    assert loop.setpoints[5:, 0].min() == 5000, "the reference turbine is never derated"
    assert loop.decision.guard.measured_gain == pytest.approx(powers_kw[60] / free_kw(LOSING) - 1, abs=0.005)
    assert loop.decision.guard.measured_gain < -0.02


def test_where_the_plan_needs_the_only_unwaked_turbine_a_trial_toggles_the_whole_farm():
    loop = row("farm-mppt", columns=2)
    powers_kw = run(loop, 20)
    assert loop.setpoints[20, 0] < 3900
    assert loop.decision.guard.measured_gain == pytest.approx(powers_kw[40] / powers_kw[90] - 1, abs=0.001)


@pytest.mark.slow
def test_trials_of_a_losing_plan_keep_to_their_budget():
    loop = row("farm-mppt", LOSING)
    assert 0.995 < run(loop, 5 * 60).mean() / free_kw(LOSING) < 1
    assert "energy budget" in loop.decision.reasons[1]


@pytest.mark.slow
def test_trials_stop_when_a_loss_is_clear():
    loop = row("farm-mppt", LOSING, trial_budget=0.05)
    run(loop, 150)
    assert (loop.decision.guard.state, loop.decision.guard.sectors[0].high < 0) == ("rejected", True)
    assert run(loop, 30) == pytest.approx(free_kw(LOSING))


def test_without_a_budget_there_are_no_trials():
    assert run(row("farm-mppt", trial_budget=0), 5) == pytest.approx(free_kw())


@pytest.mark.parametrize("strategy", ["auto", "farm-mppt"])
def test_a_plan_that_meets_the_demand_runs_unproved_and_is_not_broken_off(strategy):
    loop, demand_kw = row(strategy), 1.04 * free_kw()
    loop.demand(demand_kw)
    assert run(loop, 25)[15:] == pytest.approx(demand_kw, rel=0.005)


def test_a_plan_that_fails_to_meet_the_demand_is_given_up():
    loop = row("auto", LOSING)
    loop.demand(1.02 * free_kw(LOSING))
    powers_kw = run(loop, 25) / free_kw(LOSING)
    assert powers_kw.min() < 0.995
    assert powers_kw[-60:] == pytest.approx(1)


@pytest.mark.parametrize("gusty", [False, True])
def test_the_wake_decay_is_calibrated_and_kept(gusty):
    loop = row("turbine-mppt", {"wake_decay": 0.075, "dynamics": gusty}, calibrate=True)
    run(loop, 60)
    loop.restart()
    loop.run(1)
    assert loop.decision.guard.wake_decay == pytest.approx(0.075, rel=0.15 if gusty else 0.03)


def test_the_anemometers_of_derated_turbines_do_not_calibrate():
    loop = row("turbine-mppt", calibrate=True)
    loop.override("WT3", 1000)
    loop.tamper = lambda seen: replace(seen, wind_speed_ms=seen.wind_speed_ms * np.array([1, 1, 0.92, 1, 1]))
    run(loop, 15)
    assert loop.decision.guard.wake_decay == pytest.approx(0.04, rel=0.02)


@pytest.mark.parametrize(("decay", "bias"), [(0.08, 1), (0.08, 0.97), (0.04, 1)])
def test_a_farm_that_always_keeps_a_reserve_is_calibrated_too(decay, bias):
    scenario = {"wind": {"speed_ms": 10}, "plant": {"wake_decay": decay}}
    free, loop = (
        Loop("proportional", scenario=scenario, control={"cycle_s": 5}, grid={"reserve_kw": reserve_kw})
        for reserve_kw in (0, 1000)
    )
    loop.tamper = lambda seen: replace(seen, wind_speed_ms=bias * seen.wind_speed_ms)
    withheld_kw = free.run(1)[-1] - loop.run(720)[-1]
    assert loop.decision.guard.wake_decay == pytest.approx(decay, rel=0.12)
    assert withheld_kw == pytest.approx(1000, rel=0.25)
