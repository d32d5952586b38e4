import numpy as np
import pytest

from controller.cli.study.papers import run_study


@pytest.fixture(scope="module")
def study():
    return run_study()


def case(study, name, strategy=None):
    return next(one for one in study.row_of_five if one.name == name and strategy in (None, one.strategy))


def figure(one, name):
    return next(found.ours for found in one.figures if found.name == name)


def test_the_row_of_five_gives_the_papers_powers(study):
    printed = [one for one in study.row_of_five if one.paper_power_kw]
    assert len(printed) == 10
    for one in printed:
        assert one.power_kw == pytest.approx(one.paper_power_kw, abs=150), one.name
    for one in study.row_of_five:
        assert one.total_kw == pytest.approx(one.paper_total_kw or one.total_kw, rel=0.01), one.name


def test_optimal_meets_demands_that_proportional_cannot(study):
    assert case(study, "[PSO] 1", "proportional").total_kw < 17900
    assert case(study, "[PSO] 1", "optimal").total_kw == pytest.approx(18000, rel=5e-4)
    assert case(study, "Beyond [PSO] 1").total_kw == pytest.approx(19000, rel=5e-4)


def test_optimal_keeps_the_pattern_from_17_to_16_mw(study):
    assert figure(case(study, "[PSO] 2, then, k2 4"), "r") >= 0.9987


def test_a_cooling_fault_overheats_unless_it_is_limited(study):
    assert figure(case(study, "[PSO] 3, left running"), "Rise of WT2, K") > 98
    assert figure(case(study, "[PSO] 3, limited"), "Rise of WT2, K") <= 96 + 1e-9


def test_an_fl2_turbine_is_held_at_its_limit_although_the_demand_is_missed(study):
    held = case(study, "[FL] 2, WT5 FL2")
    assert (held.power_kw[4], held.total_kw < 17500) == (2000, True)


def test_the_five_by_five_farm_gains_more_than_in_the_paper(study):
    a, b, c = study.five_by_five
    assert a.mechanical_kw == pytest.approx(a.paper_mechanical_kw, rel=0.02)
    assert b.gain >= 0.105
    assert c.gain >= 0.06
    assert b.fatigue_level > c.fatigue_bound >= c.fatigue_level


def test_the_fatigue_bound_holds_at_every_wind_of_the_sweep(study):
    bounded = [one for one in study.sweep if one.strategy == "fatigue-bounded"]
    assert [one.wind_speed_ms for one in bounded] == list(np.arange(5, 15))
    assert all(one.fatigue_level <= one.fatigue_bound and one.gain >= 0 for one in bounded)
