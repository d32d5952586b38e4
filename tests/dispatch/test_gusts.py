from dataclasses import replace

import numpy as np
import pytest

from controller.model.farm import Wind
from tests.dispatch.problems import problem, solve
from tests.support import grid_farm


@pytest.mark.parametrize(("speed_ms", "demand_kw"), [(8, None), (8, 1600), (11.4, None), (24, 3000)])
def test_expected_power_is_the_mean_over_gusts_that_the_setpoint_cuts_off(speed_ms, demand_kw):
    farm = grid_farm(1)
    plan = solve(problem(demand_kw, farm, speed_ms), "proportional")
    gusts_ms = np.minimum(np.random.default_rng(0).normal(speed_ms, 0.1 * speed_ms, 100_000), 25)
    mean_kw = np.minimum(farm.types[0].available_kw(gusts_ms), plan.setpoints_kw[0]).mean()
    assert plan.expected_kw[0] == pytest.approx(mean_kw, rel=0.005)


def test_a_fatigue_bound_that_is_free_in_steady_wind_costs_in_gusts():
    asked = problem(None, grid_farm(5, 5, 7, decay=0.04), 10)
    most, bounded = solve(asked, "farm-mppt"), solve(asked, "fatigue-bounded")
    assert bounded.power_kw.sum() == pytest.approx(most.power_kw.sum())
    assert bounded.expected_kw.sum() < 0.999 * most.expected_kw.sum()
    assert most.unconstrained_expected_kw == pytest.approx(solve(asked, "turbine-mppt").expected_kw.sum())


def test_a_live_plan_is_chosen_by_its_expected_power_and_an_offline_one_is_not():
    changed = 0
    for speed_ms in np.arange(6, 14, 0.5):
        asked = replace(problem(), wind=Wind(speed_ms, 270, 0.2))
        offline, live = (solve(replace(asked, live=live), "farm-mppt") for live in (False, True))
        assert live.expected_kw.sum() >= live.unconstrained_expected_kw
        assert offline.power_kw.sum() >= live.power_kw.sum()
        changed += offline.power_kw.sum() > live.power_kw.sum()
    assert 0 < changed < 16
