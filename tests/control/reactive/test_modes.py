"""Each mode reaches its rule at the grid connection, and stays there."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.control.reactive.settings import Mode
from controller.model.capability import Capability
from tests.control.reactive.plant import ReactiveLoop
from tests.support import grid_farm, mixed_farm

RATED = 25_000


@pytest.mark.parametrize(("turbines", "ratio"), [("typical", 3), ("typical", 20), ("ideal", 5)])
def test_a_step_of_q_settles_in_30_s_without_overshoot_and_leaves_p_alone(turbines, ratio):
    farm = ReactiveLoop(ratio=ratio, turbines=turbines)
    farm.demand(17_000)
    farm.kvar(45)
    farm.ask(kvar=3000)
    kvar, power_kw = np.array([(farm.kvar(1)[0], farm.plant.meter_kw) for _ in range(45)]).T
    assert kvar[29:] == pytest.approx(3000, abs=0.005 * RATED)
    assert kvar.max() <= 3000 * 1.05
    assert power_kw == pytest.approx(17_000, abs=0.01 * RATED)
    assert farm.grid.reactive_kvar.sum() > 4000, "the turbines also feed the transformers"


@pytest.mark.parametrize("factor", [0.97, -0.97])
def test_the_power_factor_holds_at_any_power(factor):
    farm = ReactiveLoop(mode="power-factor", power_factor=factor)
    for demand_kw in 20_000, 8000:
        farm.demand(demand_kw)
        expected = math.copysign(demand_kw * math.tan(math.acos(0.97)), factor)
        assert farm.kvar(45)[-1] == pytest.approx(expected, abs=100)


def test_q_of_p_follows_its_curve():
    farm = ReactiveLoop(mode="q-of-p", q_of_p=[[0.2, 0.1], [0.8, -0.2]])
    farm.demand(0.6 * RATED)
    assert farm.kvar(45)[-1] == pytest.approx(-0.1 * RATED, abs=100)


@pytest.mark.parametrize("ratio", [3, 20])
def test_q_of_u_goes_to_its_curve_without_hunting(ratio):
    farm = ReactiveLoop(ratio=ratio, turbines="typical", mode="q-of-u")
    farm.demand(17_000)
    before = farm.kvar(50)[-1]
    farm.happen(voltage_pu=1.025)
    kvar = farm.kvar(60)
    assert kvar[-1] == pytest.approx(-8.25 * (farm.grid.flow.voltage_pu - 1) * RATED, abs=0.01 * RATED)
    assert kvar[-1] < before - 1000
    assert (kvar - np.minimum.accumulate(kvar)).max() < 0.005 * RATED, "it never turns back"


def test_voltage_mode_has_its_droop_and_its_deadband():
    farm = ReactiveLoop(ratio=3, mode="voltage", droop=0.02, deadband_pu=0.005)
    farm.demand(10_000)
    farm.ask(voltage_pu=1.05)
    kvar = farm.kvar(60)[-1]
    assert kvar > 1000
    assert farm.grid.flow.voltage_pu == pytest.approx(1.045 - 0.02 * kvar / (0.33 * RATED), abs=0.001)
    farm.ask(mode=Mode.Q, kvar=0)
    farm.kvar(40)
    farm.ask(voltage_pu=farm.grid.flow.voltage_pu + 0.004)
    assert farm.kvar(20) == pytest.approx(0, abs=100)


def test_no_change_of_mode_makes_a_bump():
    farm = ReactiveLoop(kvar=-4000, power_factor=0.98, voltage_pu=1.01)
    kvar = [farm.kvar(30)[-1]]
    for mode in [*Mode, Mode.Q]:
        farm.ask(mode=mode)
        kvar += farm.kvar(15).tolist()
    assert np.ptp(kvar) > 0.3 * RATED
    assert np.abs(np.diff(kvar)).max() < 0.05 * RATED


def test_each_type_keeps_to_its_own_curve_and_nothing_winds_up():
    mixed = mixed_farm(columns=2)
    narrow = replace(mixed.types[0], capability=Capability((0, 1), (-0.3, -0.1), (0.3, 0.05)))
    types = tuple(narrow if kind is mixed.types[0] else kind for kind in mixed.types)
    farm = ReactiveLoop(ratio=100, farm=replace(mixed, own_types=types), kvar=8000)
    farm.kvar(70)
    reactive = farm.decision.reactive
    assert reactive.setpoints_kvar == pytest.approx([100, 0.48 * 2300] * 2, abs=20)
    assert (reactive.limited_by, reactive.reasons[0]) == ("capability", "at the end of its capability curve")
    assert reactive.highest_kvar == pytest.approx(farm.grid.flow.reactive_kvar, abs=20)
    assert "reactive-off-target" in farm.alarms()
    farm.ask(kvar=0)
    assert farm.kvar(20)[-1] == pytest.approx(0, abs=80)
    assert not farm.alarms()


@pytest.mark.parametrize(("kvar", "limit_pu"), [(9000, 1.1), (-9000, 0.9)])
def test_turbines_ease_off_before_their_voltage_limit_and_do_not_hunt(kvar, limit_pu):
    farm = ReactiveLoop(ratio=3, turbines="typical", kvar=kvar)
    farm.demand(15_000)
    farm.kvar(30)
    terminals_pu = np.array([farm.kvar(1) * 0 + farm.grid.flow.terminals_pu for _ in range(70)])
    assert np.abs(terminals_pu - 1).max() < 0.1
    assert terminals_pu[-20:] == pytest.approx(limit_pu, abs=0.02)
    assert farm.decision.reactive.limited_by == "terminal-voltage"


def test_only_the_turbine_with_a_high_voltage_eases_off():
    farm = ReactiveLoop(ratio=20, kvar=1000)
    farm.demand(10_000)
    farm.falsify(voltage_pu=lambda pu: pu + np.array([0.12, 0, 0, 0, 0]))
    assert farm.kvar(50)[-1] == pytest.approx(1000, abs=60)
    assert farm.grid.reactive_kvar[0] == 0
    assert "upper limit" in farm.decision.reactive.reasons[0]


def test_a_single_turbine_does_not_hunt_between_two_steps():
    farm = ReactiveLoop(farm=grid_farm(1), turbines="typical", kvar=425)
    assert np.ptp(farm.kvar(100)[50:]) < 5
