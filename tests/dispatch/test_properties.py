import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.dispatch_farms import random_problem
from benchmarks.dispatch_reference import most_power_kw
from controller.dispatch.case import Case, Geometry
from controller.dispatch.problem import Problem
from controller.dispatch.search.lanes import Lanes, evaluate
from controller.dispatch.search.tables import search_tables
from controller.dispatch.strategy import Strategy
from controller.model.catalogue import BUILT_IN, built_in
from controller.model.farm import Farm, Wind
from controller.model.wakes import solve_flow
from tests.dispatch.problems import problem, solve
from tests.support import grid_farm


@st.composite
def problems(draw):
    kinds = [built_in(name) for name in draw(st.lists(st.sampled_from(BUILT_IN), min_size=1, max_size=2))]
    cells = draw(
        st.lists(st.tuples(st.integers(0, 15), st.integers(0, 3)), min_size=1, max_size=14, unique=True)
    )
    x_m, y_m = np.array(cells, float).T * 1.5 * max(kind.rotor_diameter_m for kind in kinds)
    own_types = tuple(kinds[i % len(kinds)] for i in range(len(cells)))
    farm = Farm("any", kinds[0], tuple(map(str, cells)), x_m, y_m, draw(st.floats(0.02, 0.1)), own_types)
    wind = Wind(
        draw(st.floats(0, 40) | st.floats(3, 14) | st.sampled_from([3.0, 25.0])),
        draw(st.floats(0, 360) | st.just(270.0)),
        draw(st.floats(0, 0.5)),
    )

    def each(values):
        return np.array(draw(st.lists(values, min_size=farm.size, max_size=farm.size)))

    levels = each(st.sampled_from(draw(st.sampled_from([[0], [0, 0, 1, 2, 3], [2], [3]]))))
    limits_kw = farm.ratings_kw * np.where(levels == 2, each(st.floats(0, 1)), levels < 2)
    demand_kw = draw(st.none() | st.just(0.0) | st.floats(0, 1.2 * farm.rated_kw))
    previous_kw = farm.ratings_kw * each(st.floats(0, 1)) if draw(st.booleans()) else None
    return Problem(farm, wind, demand_kw, limits_kw, levels, previous_kw=previous_kw)


@settings(max_examples=400)
@given(problems(), st.sampled_from(Strategy), st.integers(0, 2**64))
def test_every_plan_is_finite_within_its_limits_and_repeatable(asked, strategy, seed):
    plan = solve(asked, strategy, seed)
    outputs = plan.setpoints_kw, plan.power_kw, plan.available_kw, plan.wind_speed_ms, plan.turbulence
    assert all(np.isfinite(values).all() and (values >= 0).all() for values in outputs)
    assert plan.fatigue is None or (np.isfinite(plan.fatigue) == asked.farm.has_fatigue_table).all()
    assert (plan.power_kw <= plan.setpoints_kw).all()
    assert (plan.setpoints_kw <= asked.limits_kw).all()
    assert asked.demand_kw is None or plan.power_kw.sum() <= asked.demand_kw + 1e-6
    assert plan.power_kw == pytest.approx(
        solve_flow(asked.farm, asked.wind, plan.setpoints_kw).power_kw, abs=1e-3
    )
    assert solve(asked, strategy, seed).setpoints_kw.tolist() == plan.setpoints_kw.tolist()


@settings(max_examples=150)
@given(problems(), st.floats(0.001, 0.999), st.integers(0, 1000))
def test_optimal_meets_every_reachable_demand(asked, share, seed):
    free = Problem(asked.farm, asked.wind, None, asked.limits_kw, asked.levels)
    most = solve(free, "farm-mppt", seed)
    assert most.power_kw.sum() >= most.unconstrained_kw - 1e-6
    demand_kw = share * most.power_kw.sum()
    plan = solve(Problem(**vars(asked) | {"demand_kw": demand_kw}), "optimal", seed)
    assert plan.power_kw.sum() == pytest.approx(demand_kw, rel=5e-4)


@given(problems(), st.floats(-0.5, 0.2))
def test_the_fatigue_bound_is_never_broken(asked, margin):
    free = Problem(asked.farm, asked.wind, None, asked.limits_kw, asked.levels)
    if (released := solve(free, "turbine-mppt").fatigue) is not None:
        plan = solve(asked, "fatigue-bounded", fatigue_margin=margin)
        assert np.nanmax(plan.fatigue) <= (1 + margin) * np.nanmax(released) + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_fast_kernel_equals_the_float64_model(seed):
    asked = random_problem(seed)
    case = Case(asked, Geometry.of(asked.farm, asked.wind.direction_deg))
    fractions = np.random.default_rng(seed).uniform(-0.1, 1.5, (asked.farm.size, 64)).clip(0, 1)
    lanes = Lanes.of(fractions.astype(np.float32))
    evaluate(search_tables(case, case.released), lanes, case.model.wakes.order)
    for lane in range(64):
        plain = solve_flow(asked.farm, asked.wind, case.settle(fractions[:, lane].copy()).setpoints_kw)
        assert lanes.worth[:, lane] * case.largest_kw == pytest.approx(plain.power_kw, abs=0.05)


@pytest.mark.parametrize(("speed_ms", "direction_deg"), [(6, 270), (10, 270), (12, 273), (9, 225)])
def test_the_swarm_finds_what_a_long_independent_search_does(speed_ms, direction_deg):
    asked = problem(None, grid_farm(5, 3, spacing_d=5), speed_ms, direction_deg, limits={6: 1500})
    best_kw = most_power_kw(asked.farm, asked.wind, asked.limits_kw, starts=3, moves_per_turbine=1500)
    assert solve(asked, "farm-mppt").power_kw.sum() >= 0.998 * best_kw
