import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from benchmarks.dispatch_farms import steered
from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from controller.model.farm import Wind
from controller.model.wake_settings import WakeSection
from tests.dispatch.problems import problem, solve
from tests.dispatch.test_mixed_types import with_minimums
from tests.dispatch.test_properties import problems
from tests.support import ROOT, grid_farm


def row(demand_kw=None, speed_ms=8.0, direction_deg=272.0, **more):
    asked = problem(demand_kw, steered(grid_farm(4, spacing_d=5)), **more)
    return replace(asked, wind=Wind(speed_ms, direction_deg, 0.06))


def pinned(asked, yaw_deg):
    return replace(asked, yaw_range_deg=(yaw_deg, yaw_deg))


def test_steering_finds_what_a_search_of_every_combination_does():
    asked = replace(
        row(), farm=steered(grid_farm(3, spacing_d=5)), limits_kw=np.full(3, 5e3), levels=np.zeros(3)
    )
    angles = np.arange(-25.0, 26, 5)
    best_kw = max(
        solve(pinned(asked, np.array([a, b, 0])), "turbine-mppt").power_kw.sum()
        for a in angles
        for b in angles
    )
    plan = solve(asked, "farm-mppt")
    assert plan.power_kw.sum() >= 0.9999 * best_kw > 1.03 * plan.unconstrained_kw
    assert plan.yaw_deg[2] == 0
    assert "The fatigue table knows nothing of yaw" in plan.notes[0]


@pytest.mark.parametrize(("speed_ms", "bound_deg"), [(3.9, 0), (4.5, 12.5), (8, 25), (13.5, 12.5), (15, 0)])
def test_offsets_are_bounded_by_wind_speed(speed_ms, bound_deg):
    assert np.abs(solve(row(speed_ms=speed_ms), "farm-mppt").yaw_deg).max() == pytest.approx(
        bound_deg, abs=0.01
    )


@pytest.mark.parametrize("strategy", ["proportional", "fault-proportional", "turbine-mppt"])
def test_strategies_without_a_search_do_not_steer(strategy):
    assert not solve(row(), strategy).yaw_deg.any()


def test_a_faulty_or_held_turbine_has_no_offset_and_a_stop_changes_its_neighbours():
    healthy = solve(row(), "farm-mppt").yaw_deg
    assert np.abs(healthy[:3]).min() > 5
    assert solve(replace(row(), levels=np.array([1, 2, 0, 0])), "farm-mppt").yaw_deg[:2].tolist() == [0, 0]
    assert solve(row(held=np.arange(4) == 1), "farm-mppt").yaw_deg[1] == 0
    stopped = solve(row(limits={3: 0}), "farm-mppt").yaw_deg
    assert stopped[2:].tolist() == [0, 0]
    # More wind is no use to a turbine at its limit.
    assert solve(row(limits={3: 200}), "farm-mppt").yaw_deg[2] == 0


@pytest.mark.parametrize("strategy", ["auto", "optimal", "farm-mppt", "fatigue-bounded"])
def test_a_demand_is_met_with_no_more_yaw_than_it_needs(strategy):
    most = solve(row(), strategy)
    for share, most_yaw in (-1.0, 0.0), (0.2, 0.6), (0.99, 1.0):
        demand_kw = most.unconstrained_kw + share * (most.power_kw.sum() - most.unconstrained_kw)
        plan = solve(row(demand_kw), strategy)
        assert plan.power_kw.sum() == pytest.approx(demand_kw, rel=1e-7)
        assert np.abs(plan.yaw_deg).sum() <= most_yaw * np.abs(most.yaw_deg).sum() * 1.05


def test_the_live_controller_can_pin_and_bound_each_offset():
    low, high = np.array([-10.0, -3, 0, 30]), np.array([-10.0, 3, 0, 30])
    yaw_deg = solve(row(yaw_range_deg=(low, high)), "farm-mppt").yaw_deg
    assert (yaw_deg[0], abs(yaw_deg[1]), yaw_deg[2], yaw_deg[3]) == (-10, 3, 0, 30)


def test_present_offsets_stay_until_a_move_gains_enough():
    present_deg = solve(row(), "farm-mppt").yaw_deg
    turned = row(direction_deg=274.0)
    assert np.abs(solve(turned, "farm-mppt").yaw_deg - present_deg).max() > 1
    sticky = replace(turned, present_yaw_deg=present_deg, yaw_move_cost=0.01)
    assert solve(sticky, "farm-mppt").yaw_deg == pytest.approx(present_deg)
    assert not solve(replace(sticky, wind=Wind(8, 0, 0.06), yaw_move_cost=1e-3), "farm-mppt").yaw_deg.any()


def test_a_warm_solve_follows_the_wind_as_well_as_a_cold_one():
    dispatcher = Dispatcher(DispatchSettings())
    for direction_deg in np.arange(262.0, 280):
        warm = dispatcher.solve(row(direction_deg=direction_deg), Strategy.FARM_MPPT)
        assert (
            warm.power_kw.sum() > 0.99 * solve(row(direction_deg=direction_deg), "farm-mppt").power_kw.sum()
        )


def test_a_deadline_gives_a_plan_that_loses_nothing():
    plan = Dispatcher(DispatchSettings()).solve(row(), Strategy.FARM_MPPT, deadline_s=0.0)
    assert plan.power_kw.sum() >= plan.unconstrained_kw
    assert "deadline" in plan.notes[-1]


def test_minimums_hold_in_the_gaussian_model():
    farm = steered(with_minimums(200.0, 600.0))
    plan = solve(problem(2500, farm, 11), "auto")
    assert ((plan.setpoints_kw == 0) | (plan.setpoints_kw >= farm.min_setpoints_kw(0))).all()
    assert plan.power_kw.sum() == pytest.approx(2500)


@settings(max_examples=200)
@given(problems(), st.sampled_from(Strategy), st.sampled_from([0.0, 3.0, 10.0]), st.booleans())
def test_every_steered_plan_is_finite_repeatable_and_within_every_limit(asked, strategy, std_deg, live):
    asked = replace(asked, farm=steered(asked.farm, std_deg), live=live)
    plan = solve(asked, strategy)
    outputs = plan.setpoints_kw, plan.power_kw, plan.wind_speed_ms, plan.turbulence, plan.expected_kw
    assert all(np.isfinite(values).all() and (values >= 0).all() for values in outputs)
    assert ((plan.power_kw <= plan.setpoints_kw) & (plan.setpoints_kw <= asked.limits_kw)).all()
    assert (
        np.abs(plan.yaw_deg) <= asked.farm.steering.bound_deg(asked.wind.speed_ms) * (asked.levels == 0)
    ).all()
    assert asked.demand_kw is None or plan.power_kw.sum() <= asked.demand_kw + 1e-6
    if plan.strategy is Strategy.FATIGUE_BOUNDED:
        free = solve(replace(asked, demand_kw=None), "turbine-mppt")
        assert np.nanmax(plan.fatigue) <= 1.05 * np.nanmax(free.fatigue) + 1e-9
    elif asked.demand_kw is not None and asked.demand_kw < plan.unconstrained_kw:
        assert plan.power_kw.sum() == pytest.approx(asked.demand_kw, rel=5e-4, abs=1e-3)
    assert solve(asked, strategy).yaw_deg.tolist() == plan.yaw_deg.tolist()


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"steering": {}}, "steering needs `model: gauss`"),
        ({"direction_std_deg": 3}, "direction_std_deg needs `model: gauss`"),
        ({"model": "gauss", "steering": {"until_ms": 10}}, "below until_ms"),
    ],
)
def test_wake_settings_that_cannot_work_are_refused(section, words):
    with pytest.raises(ValidationError, match=words):
        WakeSection(**section)


def test_a_jensen_farm_never_imports_the_gaussian_model():
    script = (
        "import sys; from tests.dispatch.problems import *; solve(problem(), 'auto');"
        "print([name for name in sys.modules if name.startswith('controller') and 'gauss' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "[]\n"
