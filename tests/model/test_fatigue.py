import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.model.catalogue import built_in
from controller.model.fatigue import FatigueTable, grid_of, highest_setpoint_within, level_at


def test_the_level_is_tower_plus_twice_the_shaft_and_is_held_beyond_the_axes():
    tower, shaft = np.array([[[0.0, 8.0], [0.0, 4.0]]]), np.array([[[0.0, 1.0], [0.0, 2.0]]])
    table = FatigueTable(np.array([0.1]), np.array([5.0, 15.0]), np.array([0.0, 1000.0]), tower, shaft)
    grid = grid_of(table, built_in("nrel-5mw").fatigue)
    assert level_at(grid, 0, 0.1, 5.0, 1000.0) == pytest.approx(1 + 2 * 0.5)
    assert level_at(grid, 0, 0.3, 10.0, 500.0) == pytest.approx((0.75 + 2 * 0.75) / 2)
    assert level_at(grid, 0, 0.0, 30.0, 2000.0) == pytest.approx(0.5 + 2 * 1)


@given(st.floats(0.01, 2), st.floats(0, 0.5), st.floats(3, 25), st.floats(0, 5000))
def test_no_higher_setpoint_keeps_the_bound(bound, intensity, speed_ms, asked_kw):
    grid = grid_of(built_in("nrel-5mw").fatigue)
    found_kw = highest_setpoint_within(grid, 0, bound, intensity, speed_ms, asked_kw)
    assert level_at(grid, 0, intensity, speed_ms, found_kw) <= bound
    for higher_kw in np.arange(found_kw + 1, asked_kw, 100):
        assert level_at(grid, 0, intensity, speed_ms, higher_kw) > bound
