import importlib.util

import numpy as np
import pytest

from controller.control.wake.guard import Cell
from tests.control.loop import Loop
from tests.support import grid_farm, require_peer

WIND = {"speed_ms": 10.4, "direction_deg": 270}


def row(strategy="auto", plant=None, **sections):
    return Loop(
        strategy, farm=grid_farm(decay=0.04), scenario={"wind": WIND, "plant": plant or {}}, **sections
    )


def test_a_plan_that_gains_is_trusted_and_remembered_for_its_wind_alone():
    released_kw, loop = row("turbine-mppt").run(1)[-1], row()
    assert loop.run(1300)[-1] > 1.08 * released_kw
    guard = loop.decision.guard
    assert (guard.state, guard.measured_gain) == ("trusted", pytest.approx(guard.predicted_gain, abs=0.005))
    loop.restart()
    assert loop.run(1300)[5:].min() > 1.08 * released_kw
    loop.happen(wind={"direction_deg": 90})
    loop.run(400)
    assert loop.decision.guard.measured_gain is None


@pytest.mark.parametrize("demand_kw", [18000, 18900])
def test_a_plan_that_meets_the_demand_is_not_broken_off_for_a_trial(demand_kw):
    loop = Loop()
    loop.demand(demand_kw)
    assert loop.run(1500)[60:] == pytest.approx(demand_kw, rel=0.003)


@pytest.mark.parametrize("demand_kw", [None, 20000])
def test_a_plan_that_loses_on_florises_wakes_is_given_up(demand_kw):
    require_peer(importlib.util.find_spec("floris"), "FLORIS")
    plant = {"wake": "floris-gch"}
    released_kw = row("turbine-mppt", plant).run(1)[-1]
    loop = row(plant=plant, control={"wake_guard": {"calibrate": False}})
    loop.demand(demand_kw)
    assert loop.run(1300).min() < 0.98 * released_kw
    assert (loop.decision.guard.state, loop.decision.guard.measured_gain < 0) == ("rejected", True)
    loop.restart()
    assert loop.run(600) == pytest.approx(released_kw)
    assert "wake guard" in loop.decision.reasons[0]


def test_a_rejected_plan_is_tried_ever_more_rarely_and_can_still_earn_trust():
    cell, waits_s = Cell(), []
    for _ in range(4):
        cell.conclude((-0.02, 1e-4), predicted_gain=0.05)
        waits_s.append(cell.wait_s)
    assert (cell.verdict, (np.diff(waits_s) > 0).all()) == ("rejected", True)
    for _ in range(6):
        cell.conclude((0.05, 1e-4), predicted_gain=0.05)
    assert cell.verdict == "trusted"


def test_a_plan_that_loses_more_waits_longer_for_its_next_trial():
    slight, heavy = Cell(), Cell()
    slight.conclude((-0.01, 0.02**2), predicted_gain=0.1)
    heavy.conclude((-0.12, 0.02**2), predicted_gain=0.1)
    assert (slight.wait_s, heavy.wait_s) == pytest.approx((3600, 5 * 3600))


def test_one_noisy_trial_neither_ends_the_hope_of_a_large_gain_nor_outweighs_a_quiet_one():
    cell = Cell()
    cell.conclude((-0.02, 0.1**2), predicted_gain=0.1)
    assert (cell.verdict, cell.wait_s) == ("testing", 0)
    cell.conclude((0.1, 0.02**2), predicted_gain=0.1)
    assert (cell.verdict, cell.gain()[0] > 0.09) == ("trusted", True)


def test_a_gain_within_the_noise_earns_no_trust():
    cell = Cell()
    cell.conclude((0.04, 0.05**2), predicted_gain=0.02)
    assert cell.verdict == "rejected"


@pytest.mark.parametrize("gusty", [False, True])
def test_the_wake_decay_is_calibrated_and_kept(gusty):
    loop = row("turbine-mppt", {"wake_decay": 0.075, "dynamics": gusty})
    loop.run(1800)
    loop.restart()
    loop.run(1)
    assert loop.decision.guard.wake_decay == pytest.approx(0.075, rel=0.15 if gusty else 0.02)
