import numpy as np
import pytest

from controller.model.snapshot import Status
from tests.support import grid_farm
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Event, Scenario


def plant_of(columns=2, turbulence=0.0, speed_ms=12, **settings):
    wind = {"speed_ms": speed_ms, "turbulence": turbulence}
    return Plant(grid_farm(columns), Scenario(plant={"dynamics": True, **settings}, wind=wind))


def watch(plant, seconds, what):
    values = []
    for _ in range(seconds):
        plant.advance(1.0)
        values.append(what())
    return np.array(values)


def test_power_keeps_its_rate_limit_and_lag_and_a_start_takes_time():
    plant = plant_of()
    plant.write_setpoint(0, 0)
    falling_kw = watch(plant, 30, lambda: plant.power_kw[0])
    assert falling_kw[:3].tolist() == [4500, 4000, 3500]
    assert falling_kw[10] / falling_kw[9] == pytest.approx(np.exp(-1 / 2))
    plant.write_setpoint(0, 5000)
    states = watch(plant, 31, lambda: plant.snapshot().status[0]).tolist()
    assert states == [Status.STARTING] * 29 + [Status.RUNNING] * 2


def test_a_wake_takes_its_travel_time():
    plant = plant_of()
    watch(plant, 5, lambda: None)
    plant.write_setpoint(0, 1000)
    speeds_ms = watch(plant, 100, lambda: plant.wind_speed_ms[1])
    assert np.argmax(speeds_ms > speeds_ms[0] + 0.1) == pytest.approx(819 / 12, abs=2)


def test_gusts_have_their_strength_and_travel_with_the_wind():
    plant = plant_of(turbulence=0.1)
    plant.setpoints_kw[:] = 0
    first, second = watch(plant, 7200, lambda: plant.wind_speed_ms).T
    assert first.mean() == pytest.approx(12, rel=0.02)
    assert 0.06 < first.std() / 12 < 0.1  # A rotor averages the smallest gusts away.
    likeness = [np.corrcoef(first[:-200], second[lag : lag - 200])[0, 1] for lag in range(200)]
    assert np.argmax(likeness) == pytest.approx(819 / 12, abs=8)


def test_the_collector_loses_power_before_the_meter():
    plant = plant_of(speed_ms=20)
    assert (plant.power_kw.sum(), plant.meter_kw) == (10000, 9800)


@pytest.mark.parametrize(("coded", "codes"), [(True, (201,)), (False, ())])
def test_a_cooling_fault_heats_the_winding_as_r_th_says(coded, codes):
    plant = plant_of(thermal_time_constant_s=20)
    plant.apply(Event(turbine="WT1", fault="cooling", rth_factor=2, coded=coded))
    rise_k = watch(plant, 400, lambda: plant.generators.rise_k[0])
    assert (rise_k[39], rise_k[-1]) == pytest.approx((192 - 96 / np.e, 192), rel=1e-3)
    assert plant.snapshot().codes[0] == codes
