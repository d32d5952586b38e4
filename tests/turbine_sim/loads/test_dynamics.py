import numpy as np
import pytest

from controller.model.catalogue import built_in
from controller.model.turbine import curves_of, operating_point
from turbine_sim.loads.dynamics import STEP_S, simulate, steady_state
from turbine_sim.loads.kaimal import gusts
from turbine_sim.loads.rainflow import equivalent_load


@pytest.mark.parametrize(
    "speed_ms", [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 11.4, 12.0, 14.0, 18.0, 25.0]
)
def test_steady_states_equal_the_static_models(speed_ms):
    turbine = built_in("nrel-5mw")
    derated = turbine.available_kw(speed_ms) * np.array([0.05, 0.25, 0.5, 0.75, 0.9])
    for setpoint_kw in [*derated, turbine.rated_kw]:
        _, power_kw, thrust = operating_point(curves_of(turbine), 0, speed_ms, setpoint_kw)
        state = steady_state(speed_ms, setpoint_kw)
        assert state.power_kw == pytest.approx(power_kw, rel=0.02)
        assert state.thrust_coefficient == pytest.approx(thrust, rel=0.02)


def test_the_rotor_keeps_its_speed_range_and_derates_by_speeding_up():
    assert steady_state(4, 5000).rotor_rpm == pytest.approx(6.9, rel=1e-3)
    assert steady_state(7, 5000).rotor_rpm < steady_state(7, 1100).rotor_rpm < 12
    assert steady_state(7, 500).rotor_rpm == pytest.approx(12.1, rel=1e-3)
    assert steady_state(20, 5000).rotor_rpm == pytest.approx(12.1, rel=1e-3)


def test_constant_wind_leaves_constant_loads_with_rated_torque_on_the_shaft():
    (tower_knm,), (shaft_knm,) = simulate(np.full((2000, 1), 15.0), 5000)
    assert np.ptp(tower_knm) < 1
    assert shaft_knm == pytest.approx(43.0935 * 97, rel=1e-3)


def test_a_gust_rings_the_tower_at_its_natural_frequency():
    wind_ms = np.full((4000, 1), 7.0)
    wind_ms[10:20] += 2
    (tower_knm,), _ = simulate(wind_ms, 5000)
    spectrum = abs(np.fft.rfft(np.diff(tower_knm)))
    assert np.fft.rfftfreq(3999, STEP_S)[spectrum.argmax()] == pytest.approx(0.324, abs=0.015)


@pytest.mark.parametrize(("speed_ms", "setpoint_kw"), [(8, 5000), (11, 3500), (18, 5000)])
def test_a_five_times_finer_step_moves_the_loads_by_under_five_percent(speed_ms, setpoint_kw):
    wind_ms = speed_ms * (1 + 0.15 * gusts(speed_ms, 126, steps=60_000, step_s=STEP_S / 5, runs=4, seed=1))
    fine = simulate(wind_ms, setpoint_kw, STEP_S / 5)
    coarse = simulate(wind_ms[::5].copy(), setpoint_kw)
    for ours, reference in zip(coarse, fine, strict=True):
        assert equivalent_load(ours, 600, 10) == pytest.approx(equivalent_load(reference, 600, 10), rel=0.05)
