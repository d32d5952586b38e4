"""The simulated yaw drives, and the plants behind them."""

import importlib.util
from dataclasses import replace

import numpy as np
import pytest

from controller.model.farm import Wind
from controller.model.wake_settings import Steering
from tests.support import grid_farm, mixed_farm, require_peer
from turbine_sim.plant.floris_wakes import FlorisWakes, floris_model
from turbine_sim.plant.plant import Plant
from turbine_sim.plant.yaw import YawDrives
from turbine_sim.scenario import Scenario


def test_a_drive_turns_slowly_and_only_past_its_deadband():
    drives = YawDrives(2, 358.0, rate_deg_per_s=0.3, deadband_deg=5.0)
    drives.write(np.array([20.0, 4.0]))
    angles_deg = np.array([drives.advance(358.0, 1.0) for _ in range(100)])
    assert angles_deg[9] == pytest.approx([3, 0])
    assert angles_deg[-1] == pytest.approx([20, 0])


@pytest.mark.parametrize("wake", ["jensen", pytest.param("floris-gch", marks=pytest.mark.slow)])
def test_an_offset_costs_its_turbine_power_and_bends_its_wake(wake):
    require_peer(wake == "jensen" or importlib.util.find_spec("floris"), "FLORIS")
    farm = replace(grid_farm(2, 1, 5, "v80"), wake_model="gauss", steering=Steering())

    def powers_kw(offset_deg):
        plant = Plant(farm, Scenario(wind={"speed_ms": 8, "direction_deg": 274}, plant={"wake": wake}))
        plant.write_yaw_offset(0, offset_deg)
        plant.advance(100.0)
        assert plant.snapshot().yaw_misalignment_deg == pytest.approx([offset_deg, 0])
        return plant.power_kw

    toward, facing, away = map(powers_kw, (-20, 0, 20))
    assert away[0] / facing[0] == pytest.approx(0.88, abs=0.02)
    assert away[1] > 1.2 * max(toward[1], facing[1])


@pytest.mark.slow
def test_the_floris_plant_gives_what_a_newly_set_floris_model_gives():
    require_peer(importlib.util.find_spec("floris"), "FLORIS")
    farm, random = mixed_farm(columns=3), np.random.default_rng(1)
    wakes, model = FlorisWakes(farm), floris_model(farm)
    for wind in Wind(8, 272, 0.06), Wind(10, 88, 0.12), Wind(7, 182, 0.09):
        setpoints_kw, yaw_deg = random.uniform(300, 2000, farm.size), random.uniform(-25, 25, farm.size)
        model.set(
            wind_speeds=[wind.speed_ms],
            wind_directions=[wind.direction_deg],
            turbulence_intensities=[wind.turbulence],
            power_setpoints=setpoints_kw[None] * 1000,
            yaw_angles=yaw_deg[None],
        )
        model.run()
        assert wakes.steady(wind, setpoints_kw, yaw_deg) == pytest.approx(model.turbine_average_velocities[0])
