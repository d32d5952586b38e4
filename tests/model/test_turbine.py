import numpy as np
import pytest

from controller.model.catalogue import BUILT_IN, DATA, built_in, nrel_5mw_rotor
from controller.model.heat import Generator, thermal_limit_kw
from controller.model.rotor import Rotor
from controller.model.turbine import curves_of, operating_point


def at(name, speed_ms, setpoint_kw):
    """Available power, power and Ct."""
    return operating_point(curves_of(built_in(name)), 0, speed_ms, setpoint_kw)


def test_the_nrel_turbine_has_its_published_peak_and_rating():
    assert nrel_5mw_rotor().cp.max() == pytest.approx(0.482)
    wind_kw = 0.5e-3 * 1.225 * np.pi * 63**2 * 8**3
    assert at("nrel-5mw", 8.0, 5000.0)[1] == pytest.approx(wind_kw * 0.482 * 0.944, rel=1e-4)
    assert at("nrel-5mw", 11.2, 5000.0)[1] < 5000
    assert {at("nrel-5mw", speed, 5000.0)[1] for speed in np.linspace(11.4, 25, 50)} == {5000}


def test_smoothing_keeps_a_surfaces_points_and_finds_a_peak_between_them():
    ratios, pitches = np.arange(2.0, 14), np.arange(4.0)
    surface = np.outer(0.5 - 0.01 * (ratios - 7.4) ** 2, 1 - 0.1 * pitches)
    finer = Rotor(126, 6.9, 12.1, ratios, pitches, surface, surface).smoothed()
    assert finer.ct[::10, ::4] == pytest.approx(surface)
    assert finer.best_ratio == pytest.approx(7.4)


def test_max_omega_derating_raises_thrust_before_it_lowers_it():
    full_kw, _, full_ct = at("nrel-5mw", 8.0, 5000.0)
    assert at("nrel-5mw", 8.0, 0.97 * full_kw)[2] > full_ct > at("nrel-5mw", 8.0, 0.6 * full_kw)[2]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_standing_turbine_gives_no_power_and_no_wake(name):
    for speed_ms, setpoint_kw in (10.0, 0.0), (2.0, 1000.0), (25.1, 1000.0), (10.0, np.nan):
        assert at(name, speed_ms, setpoint_kw)[1:] == (0, 0)
    assert 0 <= built_in(name).ct_table.min() <= built_in(name).ct_table.max() < 1


@pytest.mark.parametrize("name", ["v80", "swt-2.3-93"])
def test_a_type_from_curves_meets_them_and_sheds_thrust_when_derated(name):
    for speed_ms, power_kw, ct in np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1):
        if power_kw > 0:
            assert at(name, speed_ms, 1e9)[1:] == pytest.approx((power_kw, ct))
    assert (np.diff(built_in(name).ct_table, axis=1) >= 0).all()


def test_current_and_thermal_limit_are_the_papers():
    assert Generator().current_a(1000.0) == pytest.approx(854, abs=0.5)
    assert thermal_limit_kw(5000, 2.0) == pytest.approx(3536, abs=0.5)
    assert thermal_limit_kw(5000, 0.8) == 5000
