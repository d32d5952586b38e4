"""Silent sources, lost meters, restarts, and equipment that does not do as told."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.control.reactive.settings import Mode
from tests.control.loop import Loop
from tests.control.reactive.plant import ReactiveLoop


@pytest.mark.parametrize(("rule", "kvar"), [("hold", 3000), ("default", -1000), ("unity", 0)])
def test_a_silent_source_has_its_fallback(rule, kvar):
    farm = ReactiveLoop(kvar=-1000, timeout_s=60, on_silence=rule)
    farm.ask(kvar=3000, age_s=59)
    assert farm.kvar(30)[-1] == pytest.approx(3000, abs=100)
    assert not farm.alarms()
    farm.ask(kvar=3000, age_s=61)
    assert farm.kvar(30)[-1] == pytest.approx(kvar, abs=100)
    assert (farm.alarms(), farm.decision.reactive.fallback) == ({"source-silent"}, "source-silent")


@pytest.mark.parametrize(("rule", "kvar"), [("estimate", -2000), ("unity", 0)])
def test_a_lost_meter_has_its_fallback_and_comes_back_without_a_bump(rule, kvar):
    farm = ReactiveLoop(kvar=2000, on_meter_loss=rule)
    farm.kvar(30)
    farm.happen(meter="dead")
    farm.ask(kvar=-2000)
    lost = farm.kvar(35)[-1]
    assert lost == pytest.approx(kvar, abs=500)
    assert "reactive-meter-lost" in farm.alarms()
    farm.happen(meter="ok")
    back = farm.kvar(25)
    assert np.abs(np.diff([lost, *back])).max() < 1000
    assert back[-1] == pytest.approx(-2000, abs=100)
    assert "reactive-meter-lost" not in farm.alarms()


@pytest.mark.parametrize("reading", [math.nan, 0.0])
def test_without_a_voltage_a_voltage_mode_keeps_its_reactive_power(reading):
    farm = ReactiveLoop(mode="voltage", voltage_pu=1.03)
    before = farm.kvar(50)[-1]
    farm.falsify(meter_voltage_pu=lambda _: reading)
    assert farm.kvar(20) == pytest.approx(before, abs=100)
    assert before > 2000
    assert "reactive-meter-lost" in farm.alarms()


def test_a_short_grid_fault_moves_no_setpoint():
    farm = ReactiveLoop(mode="q-of-u")
    farm.kvar(50)
    before = farm.grid.setpoints_kvar.copy()
    farm.falsify(
        meter_voltage_pu=lambda _: 0.75, meter_kvar=lambda _: 9000.0, voltage_pu=lambda pu: pu * 0.75
    )
    farm.kvar(3)
    assert farm.grid.setpoints_kvar == pytest.approx(before, abs=50)


@pytest.mark.parametrize("meter", ["ok", "dead"])
def test_a_restart_makes_no_bump(meter):
    farm = ReactiveLoop(turbines="typical", ratio=5, reactance_pu=0.05)
    farm.ask(kvar=3000)
    before = farm.kvar(60)[-1]
    farm.happen(meter=meter)
    farm.kvar(3)
    farm.restart()
    assert farm.kvar(25) == pytest.approx(before, abs=125)


def test_after_lost_state_the_reactive_power_stays_until_a_command():
    farm = ReactiveLoop()
    farm.ask(kvar=3000)
    farm.kvar(35)
    farm.restart(saved=None, memory_lost=True)
    farm.command(reactive=None, state_lost=True)
    assert farm.kvar(15) == pytest.approx(3000, abs=100)
    farm.ask(mode=Mode.Q, kvar=0)
    assert farm.kvar(25)[-1] == pytest.approx(0, abs=100)


def test_the_others_make_up_for_turbines_that_are_deaf_silent_or_excluded():
    farm = ReactiveLoop(ratio=20)
    farm.demand(12_000)
    farm.kvar(25)
    farm.happen(turbine="WT1", setpoint="ignored")
    farm.silence(1)
    farm.command(excluded=frozenset({"WT3"}))
    farm.ask(kvar=2000)
    assert farm.kvar(80)[-1] == pytest.approx(2000, abs=100)
    assert np.isnan(farm.decision.reactive.setpoints_kvar).tolist() == [False, True, True, False, False]
    assert [a.subject for a in farm.decision.alarms if a.kind == "reactive-not-following"] == ["WT1"]


def test_a_meter_with_the_wrong_sign_does_not_keep_the_turbines_at_their_limit():
    farm = ReactiveLoop(turbines="typical", kvar=500)
    farm.demand(10_000)
    farm.falsify(meter_kvar=lambda kvar: -kvar)
    farm.kvar(80)
    assert "reactive-wrong-sign" in farm.alarms()
    assert not farm.grid.setpoints_kvar.any()


def test_snapshots_without_any_reactive_reading_still_give_setpoints():
    farm = ReactiveLoop(kvar=2000)
    nothing = dict.fromkeys(("reactive_kvar", "voltage_pu", "reactive_setpoint_kvar"))
    farm.tamper = lambda seen: replace(seen, **nothing, meter_kvar=math.nan, meter_voltage_pu=math.nan)
    assert farm.kvar(40)[-1] == pytest.approx(2000, abs=500)
    assert "reactive-meter-lost" in farm.alarms()


def test_it_is_off_until_configured():
    farm = Loop("proportional")
    farm.run(1)
    assert (farm.decision.reactive, farm.plant.grid, farm.plant.snapshot().reactive_kvar) == (None,) * 3
