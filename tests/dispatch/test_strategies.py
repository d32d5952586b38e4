from dataclasses import replace

import numpy as np
import pytest

from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from tests.dispatch.problems import problem, solve
from tests.support import grid_farm

FIVE_BY_FIVE = grid_farm(5, 5, spacing_d=7, decay=0.04)


def test_proportional_gives_each_turbine_the_same_fraction():
    plan = solve(problem(12000), "proportional")
    assert plan.power_kw.sum() == pytest.approx(12000)
    assert np.ptp(plan.power_kw / plan.available_kw) < 1e-9


def test_fault_proportional_takes_its_three_steps_with_several_faulty_turbines():
    def faulty_kw(demand_kw):
        plan = solve(problem(demand_kw, limits={1: 2000, 3: 1000}), "fault-proportional")
        return plan.power_kw[[1, 3]], plan.power_kw.sum()

    powers_kw, total_kw = faulty_kw(12000)
    assert (powers_kw.tolist(), total_kw) == ([0, 0], pytest.approx(12000))
    powers_kw, total_kw = faulty_kw(16000)
    assert 0 < powers_kw[0] < 2000
    assert (powers_kw[0], total_kw) == pytest.approx((2 * powers_kw[1], 16000))
    powers_kw, total_kw = faulty_kw(19000)
    assert (powers_kw.tolist(), total_kw < 19000) == ([2000, 1000], True)


def test_without_a_pattern_to_keep_optimal_is_proportional():
    even_kw = solve(problem(9000), "proportional").power_kw
    for previous_kw in None, np.zeros(5), np.full(5, 3000.0):
        assert solve(problem(9000, previous_kw=previous_kw), "optimal").power_kw == pytest.approx(even_kw)


def test_optimal_keeps_the_previous_pattern_unless_its_weight_is_zero():
    previous_kw = np.array([1000.0, 3000, 1500, 2500, 2000])
    asked = problem(9000, previous_kw=previous_kw)
    assert np.corrcoef(solve(asked, "optimal").power_kw, previous_kw)[0, 1] > 0.9999
    ignoring = solve(asked, "optimal", weights={"steadiness": 0})
    assert ignoring.power_kw == pytest.approx(solve(asked, "proportional").power_kw)


@pytest.mark.parametrize("demand_kw", [1e-200, 300, 9000, 17500, 18800])
def test_no_weight_buys_correlation_with_a_missed_demand_or_a_stop(demand_kw):
    asked = problem(demand_kw, previous_kw=np.array([0.0, 500, 5000, 5000, 4000]))
    plan = solve(asked, "optimal", weights={"demand": 1e-3, "steadiness": 1e6})
    assert plan.power_kw.sum() == pytest.approx(demand_kw, rel=5e-4)
    assert plan.power_kw.min() > 0 or demand_kw < 1


def test_a_demand_out_of_reach_gets_the_most_and_a_note():
    plan = solve(problem(24000), "optimal")
    assert plan.power_kw.sum() == pytest.approx(solve(problem(), "farm-mppt").power_kw.sum())
    assert "short of the demand" in plan.notes[0]


def test_a_released_turbine_has_its_limit_as_its_setpoint():
    assert solve(problem(limits={2: 4000}), "turbine-mppt").setpoints_kw.tolist() == [5e3, 5e3, 4e3, 5e3, 5e3]
    assert solve(problem(), "farm-mppt").setpoints_kw[-1] == 5000


@pytest.mark.parametrize("margin", [0.05, 0.0, -0.1, -0.3])
def test_the_fatigue_bound_is_hard_where_it_binds(margin):
    asked = problem(farm=FIVE_BY_FIVE, speed_ms=10)
    bound = (1 + margin) * solve(asked, "turbine-mppt").fatigue.max()
    plan = solve(asked, "fatigue-bounded", fatigue_margin=margin)
    assert solve(asked, "farm-mppt").fatigue.max() > bound >= plan.fatigue.max() > 0.99 * bound


def test_a_fatigue_bound_that_no_running_farm_meets_is_said_to_be_so():
    plan = solve(problem(), "fatigue-bounded", fatigue_margin=-0.99)
    assert "No plan meets the fatigue bound" in plan.notes[0]


@pytest.mark.parametrize(
    ("turbine", "demand_kw", "chosen"),
    [
        ("nrel-5mw", 9000, "optimal"),
        ("nrel-5mw", 18500, "optimal"),
        ("nrel-5mw", 24000, "fatigue-bounded"),
        ("nrel-5mw", None, "fatigue-bounded"),
        ("v80", None, "farm-mppt"),
    ],
)
def test_auto_chooses_by_whether_a_demand_binds(turbine, demand_kw, chosen):
    assert solve(problem(demand_kw, grid_farm(turbine=turbine)), "auto").strategy == chosen


@pytest.mark.parametrize("strategy", Strategy)
def test_a_held_turbine_keeps_its_setpoint_and_the_others_make_up_the_rest(strategy):
    asked = problem(12000, held=np.arange(5) == 1)
    asked.limits_kw[1] = 900
    plan = solve(asked, strategy)
    assert (plan.setpoints_kw[1], plan.power_kw.sum()) == pytest.approx((900, 12000))


def test_a_solve_without_time_still_returns_a_feasible_plan():
    asked = problem(farm=FIVE_BY_FIVE, speed_ms=10, limits={3: 1000})
    plan = Dispatcher(DispatchSettings()).solve(asked, Strategy.FARM_MPPT, deadline_s=0.0)
    assert "deadline" in plan.notes[0]
    assert plan.power_kw.sum() >= plan.unconstrained_kw
    assert (plan.setpoints_kw <= asked.limits_kw).all()


def test_a_warm_solve_is_as_good_as_a_cold_one_and_forgets_another_farm():
    dispatcher, asked = Dispatcher(DispatchSettings()), problem(farm=FIVE_BY_FIVE, speed_ms=10)
    dispatcher.solve(asked, Strategy.FARM_MPPT)
    for then in replace(asked, wind=replace(asked.wind, speed_ms=10.1, direction_deg=270.5)), problem():
        warm_kw = dispatcher.solve(then, Strategy.FARM_MPPT).power_kw.sum()
        assert warm_kw >= 0.998 * solve(then, "farm-mppt").power_kw.sum()
