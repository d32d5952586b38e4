"""Heat comes from current, and reactive current is current."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.faults import FaultLevel
from tests.control.reactive.plant import ReactiveLoop
from tests.support import grid_farm

FAST = {"thermal_time_constant_s": 20}


def with_fl2(kvar, farm=None):
    loop = ReactiveLoop(ratio=100, farm=farm, kvar=kvar)
    loop.happen(turbine="WT2", fault="cooling")
    loop.kvar(35)
    return loop


def test_healthy_turbines_take_the_reactive_duty_so_the_sick_one_keeps_its_power():
    farm = with_fl2(4000)
    assert farm.grid.flow.reactive_kvar == pytest.approx(4000, abs=100)
    assert (farm.grid.reactive_kvar[1], farm.plant.power_kw[1]) == (0, 2500)
    assert farm.decision.reactive.reasons[1].startswith("FL2: the healthy")


def test_when_they_cannot_the_fl2_limit_bounds_apparent_power():
    farm = with_fl2(7800)
    kvar, power_kw = farm.grid.reactive_kvar[1], farm.plant.power_kw[1]
    assert farm.grid.flow.reactive_kvar == pytest.approx(7800, abs=100)
    assert kvar > 500
    assert np.hypot(power_kw, kvar) == pytest.approx(2500, abs=1)
    assert f"{kvar:,.0f} kvar of reactive power" in farm.decision.reasons[1]


def test_behind_a_full_converter_the_sick_turbine_shares_evenly_and_keeps_its_limit():
    row = grid_farm()
    generator = replace(row.turbine.generator, stator_carries_reactive=False)
    farm = with_fl2(4000, replace(row, turbine=replace(row.turbine, generator=generator)))
    assert np.ptp(farm.grid.reactive_kvar) <= 50
    assert farm.plant.power_kw[1] == 2500


def test_an_fl2_turbine_that_ignores_its_reactive_setpoint_is_limited_by_what_it_gives():
    farm = ReactiveLoop(ratio=100, kvar=4000)
    farm.kvar(30)
    farm.happen(turbine="WT2", setpoint="ignored")
    farm.happen(turbine="WT2", fault="cooling")
    farm.kvar(70)
    assert np.hypot(farm.decision.limits_kw[1], farm.grid.reactive_kvar[1]) < 3536 * 1.01
    assert farm.decision.limits_kw[1] < np.sqrt(3536**2 - 1000**2)


def test_a_tripped_turbine_gives_no_reactive_power():
    farm = ReactiveLoop(kvar=2000)
    farm.kvar(10)
    farm.happen(turbine="WT4", fault="phase-short")
    farm.kvar(1)
    assert farm.grid.setpoints_kvar[3] == 0


@pytest.mark.parametrize("current", ["measured", "derived"])
def test_the_thermal_watch_does_not_take_reactive_current_for_a_cooling_fault(current):
    farm = ReactiveLoop(ratio=100, plant=FAST, turbines="typical")
    if current == "derived":
        farm.falsify(current_a=lambda amperes: amperes * np.nan)
    rises_k = []
    for kvar in 8000, -1000:
        farm.ask(kvar=kvar)
        for _ in range(100):
            farm.kvar(1)
            assert not farm.decision.health.levels.any(), farm.decision.health.evidence
        rises_k.append(farm.plant.generators.rise_k[0])
    assert rises_k[0] > rises_k[1] + 15


def test_it_still_finds_a_cooling_fault_under_reactive_load():
    farm = ReactiveLoop(ratio=100, plant=FAST, kvar=5000)
    farm.kvar(80)
    farm.happen(turbine="WT2", fault="cooling", coded=False)
    farm.kvar(120)
    assert farm.decision.health.levels.tolist() == [0, FaultLevel.FL2, 0, 0, 0]
    assert farm.decision.limits_kw[1] == pytest.approx(3536, rel=0.03)
