import importlib.util
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.dispatch_farms import steered, steering_problem
from controller.dispatch.case import Geometry
from controller.dispatch.gauss.case import GaussCase
from controller.model.farm import Wind
from controller.model.yaw import effective_speed_ms
from tests.dispatch.problems import problem, solve
from tests.support import grid_farm, mixed_farm, require_peer
from turbine_sim.plant.floris_wakes import FlorisWakes
from turbine_sim.plant.wakes import JensenWakes


def pinned(farm, *yaw_deg, direction_deg=270, std_deg=0):
    yaw = np.array(yaw_deg, float)
    return problem(None, steered(farm, std_deg), 8, direction_deg, yaw_range_deg=(yaw, yaw))


def cross_section(asked, behind_d):
    """The wake's centre in diameters to the north, and its deficit there."""
    north_d = np.linspace(-2, 2, 4001)
    case = GaussCase(asked, Geometry.of(asked.farm, 270))
    speeds_ms = case.speed_at(asked.limits_kw, np.full(len(north_d), 126.0 * behind_d), 126.0 * north_d)
    return north_d[speeds_ms.argmin()], 1 - speeds_ms.min() / 8


def test_a_wake_has_bastankhah_and_porte_agels_depth():
    asked = pinned(grid_farm(1), 0)
    ct = GaussCase(asked, Geometry.of(asked.farm, 270)).released.ct[0]
    root = math.sqrt(1 - ct)
    core = (1 + root) / (math.sqrt(2) * (2.32 * 0.1 + 0.154 * (1 - root)))
    sigma = (0.38 * 0.1 + 0.004) * (8 - core) + 8**-0.5
    assert cross_section(asked, 8) == pytest.approx((0, 1 - math.sqrt(1 - ct / (8 * sigma**2))), rel=1e-4)


def test_a_positive_offset_bends_the_wake_to_the_right_as_far_as_the_paper_says():
    asked, yaw, k = pinned(grid_farm(1), 20), math.radians(20), 0.38 * 0.1 + 0.004
    cos = math.cos(yaw)
    ct = cos * GaussCase(asked, Geometry.of(asked.farm, 270)).released.ct[0]
    root, skew = math.sqrt(1 - ct), 0.3 * yaw / cos * (1 - math.sqrt(1 - ct * cos))
    core = cos * (1 + root) / (math.sqrt(2) * (2.32 * 0.1 + 0.154 * (1 - root)))
    widened = 1.6 * math.sqrt(8 * (k * (8 - core) + cos / 8**0.5) * (k * (8 - core) + 8**-0.5) / cos)
    ratio = (1.6 + ct**0.5) * (widened - ct**0.5) / ((1.6 - ct**0.5) * (widened + ct**0.5))
    far = skew / 14.7 * math.sqrt(cos / (k**2 * ct)) * (2.9 + 1.3 * root - ct) * math.log(ratio)
    assert cross_section(asked, 8)[0] == pytest.approx(-(skew * core + far), abs=0.002)


def test_an_offset_costs_power_and_bends_the_next_turbines_wake_too():
    free, yawed = (solve(pinned(grid_farm(2), yaw, 0), "turbine-mppt") for yaw in (0, 25))
    assert yawed.power_kw[0] / free.power_kw[0] == pytest.approx(math.cos(math.radians(25)) ** 1.88, rel=0.01)
    assert yawed.power_kw[1] > 1.2 * free.power_kw[1]
    # Just behind the second rotor, its own wake is by far the deeper one.
    centres_d = [cross_section(pinned(grid_farm(2), yaw, 0), 6.5 + 3)[0] for yaw in (-25, 25)]
    assert centres_d[0] - centres_d[1] > 0.15


def test_added_turbulence_is_crespos():
    asked = pinned(grid_farm(2), 0, 0)
    outcome = GaussCase(asked, Geometry.of(asked.farm, 270)).released
    added = 0.5 * ((1 - math.sqrt(1 - outcome.ct[0])) / 2) ** 0.8 * 0.1**0.1 * 6.5**-0.32
    assert outcome.turbulence == pytest.approx([0.1, math.hypot(0.1, added)], rel=1e-3)


def test_power_is_the_mean_over_the_directions_uncertainty():
    farm, deviations = grid_farm(3), np.arange(-2, 3)
    each = [
        solve(pinned(farm, 10, 5, 0, direction_deg=271 + 4 * d), "turbine-mppt").power_kw for d in deviations
    ]
    mean = solve(pinned(farm, 10, 5, 0, direction_deg=271, std_deg=4), "turbine-mppt").power_kw
    assert mean == pytest.approx(np.average(each, axis=0, weights=np.exp(-(deviations**2) / 2)))


@pytest.mark.parametrize("seed", range(3))
def test_farm_power_is_within_3_percent_of_floriss_yawed_or_not(seed):
    require_peer(importlib.util.find_spec("floris"), "floris")
    from benchmarks.dispatch_steering import power_errors

    assert np.abs(power_errors(steering_problem(seed), seed, shear=0.12)).max() < 0.03


@pytest.mark.parametrize("plant", [JensenWakes, FlorisWakes])
def test_a_plants_wakes_follow_the_yaw_with_floriss_sign_after_their_travel_time(plant):
    if plant is FlorisWakes:
        require_peer(importlib.util.find_spec("floris"), "floris")
    farm = replace(mixed_farm(columns=2, rows=1), y_m=np.array([0.0, 30.0]))
    wakes, wind, away = plant(farm), Wind(8, 270, 0.06), np.array([20.0, 0.0])
    straight_ms = wakes.steady(wind, farm.ratings_kw)[1]
    away_ms, toward_ms = (wakes.steady(wind, farm.ratings_kw, yaw)[1] for yaw in (away, -away))
    assert wakes.steady(wind, farm.ratings_kw, 1e-6 * away)[1] == pytest.approx(straight_ms)
    assert away_ms > max(straight_ms, toward_ms) + 0.2
    half_kw = farm.available_kw(effective_speed_ms(np.full(2, 8.0), away)) / 2
    assert wakes.steady(wind, half_kw, away)[1] > away_ms + 0.05

    seen_ms = [
        8 * wakes.travelling(time_s, wind, np.array([8, straight_ms]), np.ones(2), away * (time_s >= 20))[1]
        for time_s in range(0, 140, 5)
    ]
    assert (seen_ms[0], seen_ms[15], seen_ms[-1]) == pytest.approx(
        (straight_ms, straight_ms, away_ms), rel=1e-3
    )
