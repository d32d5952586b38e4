import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.dispatch_reference import most_power_kw
from controller.dispatch.case import Case, Geometry
from controller.dispatch.search.lanes import Lanes, evaluate
from controller.dispatch.search.tables import search_tables
from controller.dispatch.strategy import Strategy
from controller.model.catalogue import BUILT_IN, built_in
from tests.dispatch.problems import problem, solve
from tests.dispatch.release_plans import figures
from tests.support import mixed_farm


def with_types(farm, *kinds):
    return replace(farm, own_types=tuple(kinds[i % len(kinds)] for i in range(farm.size)))


def with_minimums(*minimums_kw):
    farm = mixed_farm()
    kinds = zip(farm.distinct_types, minimums_kw, strict=True)
    return with_types(farm, *(replace(kind, min_setpoint_kw=kw) for kind, kw in kinds))


@pytest.mark.parametrize("seed", range(12))
def test_a_farm_of_one_type_gets_the_first_releases_plans(seed):
    rows = csv.reader(Path(__file__).with_name("release_plans.csv").read_text().splitlines())
    released = {row[1]: list(map(float, row[2:])) for row in rows if row[0] == str(seed)}
    for strategy, values_kw in figures(seed):
        assert values_kw[::2] == pytest.approx(released[strategy][::2], rel=2e-4, abs=1e-3), strategy
        # Another processor rounds float32 otherwise, so a search may end on another plan that is as good.
        searched = strategy not in ("proportional", "fault-proportional", "turbine-mppt")
        assert values_kw[1::2] == pytest.approx(released[strategy][1::2], rel=0.02 * searched, abs=1e-3)


@pytest.mark.parametrize("strategy", Strategy)
def test_every_strategy_takes_each_turbine_to_its_own_rating_and_meets_a_demand(strategy):
    farm = mixed_farm(*BUILT_IN, spacing_m=700)
    unlimited = replace(problem(None, farm, 22), limits_kw=np.full(farm.size, 1e4))
    assert solve(unlimited, strategy).power_kw == pytest.approx(farm.ratings_kw, rel=1e-3)
    plan = solve(problem(9000, farm, 11, limits={1: 500}), strategy)
    assert plan.power_kw.sum() == pytest.approx(9000)
    assert plan.available_kw == pytest.approx(farm.available_kw(plan.wind_speed_ms))
    assert plan.setpoints_kw[1] <= 500


@pytest.mark.parametrize("speed_ms", [3.5, 9, 21])
def test_the_fast_kernel_knows_each_types_curves_cut_out_and_minimum(speed_ms):
    v80 = built_in("v80")
    tables = {name: getattr(v80, name)[:341] for name in ("speeds_ms", "power_curve_kw", "ct_table")}
    cuts_out_at_20 = replace(v80, **tables, min_setpoint_kw=300.0)
    farm = with_types(mixed_farm(columns=5), built_in("nrel-5mw"), cuts_out_at_20, built_in("swt-2.3-93"))
    case = Case(problem(None, farm, speed_ms, 268), Geometry.of(farm, 268))
    fractions = np.random.default_rng(0).uniform(-0.1, 1.3, (farm.size, 64)).clip(0, 1)
    lanes = Lanes.of(fractions.astype(np.float32))
    evaluate(search_tables(case, case.released), lanes, case.model.wakes.order)
    for lane in range(64):
        plain_kw = case.settle(fractions[:, lane].copy()).power_kw
        assert lanes.worth[:, lane] * case.largest_kw == pytest.approx(plain_kw, abs=0.05)


@pytest.mark.slow
def test_the_swarm_finds_what_a_long_independent_search_does_on_a_mixed_farm():
    asked = problem(None, mixed_farm(*BUILT_IN, columns=5), 9)
    best_kw = most_power_kw(asked.farm, asked.wind, asked.limits_kw, starts=3, moves_per_turbine=1500)
    assert solve(asked, "farm-mppt").power_kw.sum() >= 0.998 * best_kw


def test_only_types_with_a_fatigue_table_are_bounded_and_the_plan_says_so():
    asked = problem(None, mixed_farm("nrel-5mw", "v80", spacing_m=700), 10)
    free, plan = solve(asked, "turbine-mppt"), solve(asked, "auto", fatigue_margin=-0.2)
    assert plan.strategy is Strategy.FATIGUE_BOUNDED
    assert np.isnan(plan.fatigue).tolist() == [False, True] * 4
    assert np.nanmax(plan.fatigue) == pytest.approx(0.8 * np.nanmax(free.fatigue))
    assert plan.released[3]
    assert plan.notes == ("The fatigue bound leaves out the types without a fatigue table: v80.",)


def test_each_fatigue_table_has_a_bound_of_its_own():
    nrel = built_in("nrel-5mw")
    other = replace(
        nrel, fatigue=replace(nrel.fatigue, tower=nrel.fatigue.tower**3, shaft=nrel.fatigue.shaft**3)
    )
    asked = problem(None, with_types(mixed_farm(spacing_m=800), nrel, other), 10)
    free, plan = solve(asked, "turbine-mppt"), solve(asked, "fatigue-bounded", fatigue_margin=-0.1)
    for own in slice(0, None, 2), slice(1, None, 2):
        assert 0 < plan.fatigue[own].max() <= 0.9 * free.fatigue[own].max()


@pytest.mark.parametrize("strategy", Strategy)
@pytest.mark.parametrize("demand_kw", [250, 900, 2500, 3300, 6000])
def test_a_turbine_gets_at_least_its_types_minimum_or_stops(strategy, demand_kw):
    farm = with_minimums(200.0, 600.0)
    asked = problem(demand_kw, farm, 11, limits={1: 500, 2: 500}, previous_kw=np.linspace(100, 1500, 8))
    plan = solve(asked, strategy)
    assert ((plan.setpoints_kw == 0) | (plan.setpoints_kw >= farm.min_setpoints_kw(0))).all()
    assert plan.setpoints_kw[1] == 0
    assert plan.power_kw.sum() == pytest.approx(demand_kw)


def test_a_demand_below_every_minimum_stops_the_farm():
    plan = solve(problem(150, with_minimums(200.0, 600.0)), "auto")
    assert (plan.setpoints_kw.max(), plan.notes[0]) == (0, "The plan falls 150 kW short of the demand.")
