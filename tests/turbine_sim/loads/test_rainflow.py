import numpy as np
import pytest
import rainflow
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support import field_data
from turbine_sim.loads.dynamics import simulate
from turbine_sim.loads.kaimal import gusts
from turbine_sim.loads.rainflow import count_cycles, equivalent_load


def assert_counts_equal_the_peers(series):
    theirs = [(size, count) for size, _, count, _, _ in rainflow.extract_cycles(series)]
    assert list(zip(*count_cycles(np.array(series, float)), strict=True)) == theirs


@given(st.lists(st.integers(-6, 6), min_size=3, max_size=200))
def test_counts_equal_the_rainflow_packages_with_plateaus_and_ties(series):
    assume(len(set(series)) > 1)
    assert_counts_equal_the_peers(series)


def test_counts_equal_the_rainflow_packages_on_simulated_loads():
    wind_ms = 11 + 2 * gusts(11, 126, steps=12_000, step_s=0.05, runs=1, seed=3)
    for (load,) in simulate(wind_ms, 4000):
        assert_counts_equal_the_peers(load)


@pytest.mark.parametrize("series", [[], [1.0], [2.0, 2.0, 2.0]])
def test_a_load_that_never_changes_has_no_cycles(series):
    assert len(count_cycles(np.array(series))[0]) == 0


@pytest.mark.parametrize("hertz", [1, 2])
def test_a_sine_is_equivalent_to_its_range_scaled_by_its_frequency(hertz):
    load = 5 * np.cos(2 * np.pi * hertz * np.linspace(0, 100, 4001))
    assert equivalent_load(np.array([load, load]), 100, slope=10) == pytest.approx(10 * hertz**0.1)


def test_the_fast_record_gives_its_published_equivalent_loads():
    record = np.loadtxt(field_data("loads/nrel5mw_land_Test18.csv"), delimiter=",", skiprows=1)
    shaft, tower = record[record[:, 0] >= 10][:, [7, 13]].T
    assert equivalent_load(np.array([tower]), 50, slope=4) == pytest.approx(19695.012, rel=1e-4)
    assert equivalent_load(np.array([shaft]), 50, slope=4) == pytest.approx(562.634, rel=1e-4)
