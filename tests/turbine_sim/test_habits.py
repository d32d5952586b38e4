import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from controller.model.snapshot import Status
from tests.support import grid_farm, mixed_farm
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Event, Scenario

EVEN, UNEVEN = [1.0], [0.1, 0.37, 1.0, 0.23]


def plant_of(turbines="ideal", speed_ms=20, farm=None, **habits):
    """Turbines side by side, which follow their own limit without a lag."""
    plant = {"turbines": turbines, "habits": habits, "power_lag_s": 0, "rate_limit_per_s": 100}
    return Plant(farm or grid_farm(1, 6, turbine="v80"), Scenario(plant=plant, wind={"speed_ms": speed_ms}))


def run(plant, seconds, ticks=EVEN):
    end_s, ticks = plant.time_s + seconds, itertools.cycle(ticks)
    while plant.time_s < end_s - 1e-9:
        plant.advance(min(next(ticks), end_s - plant.time_s))
    return plant.power_kw


@pytest.mark.parametrize("ticks", [EVEN, UNEVEN])
def test_a_setpoint_waits_its_dead_time_and_is_then_ramped_to(ticks):
    plant = plant_of(dead_time_s=4, ramp_per_s=0.02)
    plant.write_setpoint(0, 1000)
    assert run(plant, 3.5, ticks)[0] == 2000
    assert run(plant, 10.5, ticks)[0] == pytest.approx(1600, abs=25)
    assert run(plant, 20, ticks)[0] == 1000


@pytest.mark.parametrize("ticks", [EVEN, UNEVEN])
def test_readings_come_late_and_are_renewed_seldom(ticks):
    plant = plant_of(reading_delay_s=2, reading_period_s=10, meter_delay_s=3, ramp_per_s=0.01)
    plant.setpoints_kw[:] = 0
    run(plant, 20, ticks)
    ages_s, shown = [], set()
    for _ in range(40):
        true_kw, snapshot = run(plant, 1, ticks)[0], plant.snapshot()
        ages_s.append((snapshot.power_kw[0] - true_kw) / 20)
        shown.add(snapshot.power_kw[0])
        assert (snapshot.meter_kw - plant.meter_kw) / 120 == pytest.approx(3.4, abs=0.6)
    assert (2 <= min(ages_s) < 4, 11 <= max(ages_s) < 13.1, len(shown) in (4, 5)) == (True, True, True)


@pytest.mark.parametrize(("below_minimum", "power_kw"), [("clamp", 300), ("pause", 0)])
def test_below_its_minimum_a_turbine_clamps_or_pauses(below_minimum, power_kw):
    plant = plant_of(minimum=0.15, below_minimum=below_minimum, restart_s=100)
    plant.setpoints_kw[:3] = 299, 300, 0
    assert run(plant, 5)[:3].tolist() == [power_kw, 300, 0]
    plant.setpoints_kw[:] = 2000
    assert run(plant, 98)[2] == 0
    assert plant.snapshot().status[2] == Status.STARTING
    assert run(plant, 3)[2] == 2000


def test_setpoints_are_whole_percents_of_each_turbines_own_rating():
    plant = plant_of(farm=mixed_farm(columns=1), setpoint_step=0.01)
    plant.setpoints_kw[:] = 1005
    assert run(plant, 1) == pytest.approx([1000, 1012])
    assert plant.snapshot().setpoint_kw == pytest.approx([1000, 1012])


@pytest.mark.parametrize(
    ("habits", "share"),
    [
        ({"available_error": -0.1}, 0.9),
        ({"available_from": "power"}, None),
        ({"available_from": "absent"}, np.nan),
    ],
)
def test_the_reported_available_power_may_mislead(habits, share):
    plant = plant_of(speed_ms=10, **habits)
    plant.write_setpoint(0, 500)
    run(plant, 2)
    reported_kw = 500 if share is None else share * plant.available_kw[0]
    assert plant.snapshot().available_kw[0] == pytest.approx(reported_kw, nan_ok=True)


def test_an_anemometer_is_gusty_and_reads_high_on_a_derated_turbine():
    plant = plant_of(speed_ms=9, available_from="anemometer", anemometer_bias=0.08)
    plant.write_setpoint(0, 1)
    shown = [(run(plant, 3), plant.snapshot())[1] for _ in range(300)]
    assert np.mean([one.wind_speed_ms[:2] for one in shown], axis=0) == pytest.approx([9.72, 9], rel=0.015)
    assert 0.1 < np.std([one.available_kw[1] for one in shown]) / plant.available_kw[1] < 0.2


def test_a_turbine_may_echo_a_setpoint_that_it_ignores_or_derate_itself():
    plant = plant_of()
    plant.apply(Event(turbine="WT1", setpoint="ignored"))
    plant.apply(Event(turbine="WT2", own_limit_kw=700))
    plant.write_setpoint(0, 0)
    assert (run(plant, 2)[:2].tolist(), plant.snapshot().setpoint_kw[:2].tolist()) == ([2000, 700], [0, 2000])
    plant.apply(Event(turbine="WT1", setpoint="followed"))
    plant.apply(Event(turbine="WT2", own_limit_kw=None))
    assert run(plant, 2)[:2].tolist() == [0, 2000]


def test_cut_out_goes_by_the_mean_wind_and_has_hysteresis():
    plant = plant_of(speed_ms=22, cut_mean_s=60)
    for speed_ms, seconds, power_kw in (28, 20, 2000), (28, 40, 0), (23, 400, 0), (20, 100, 2000):
        plant.apply(Event(wind={"speed_ms": speed_ms}))
        assert run(plant, seconds)[0] == power_kw


def test_a_stopped_farm_draws_its_own_consumption():
    assert plant_of(speed_ms=0, own_consumption=0.005).meter_kw == -60


def test_a_bundle_differs_from_turbine_to_turbine_and_a_habit_replaces_its_part():
    plant = plant_of("slow", minimum=0.25)
    plant.setpoints_kw[:] = 600
    assert len(set(run(plant, 15))) == 6
    assert (plant.turbines.minimum_kw == 500).all()


@pytest.mark.parametrize("value", [[5, 1], [1, 2, 3], -1, "soon", [True, 2]])
def test_a_senseless_range_is_refused(value):
    with pytest.raises(ValidationError, match="dead_time_s"):
        plant_of(dead_time_s=value)
