import numpy as np
import pytest

from turbine_sim.loads.kaimal import LENGTH_SCALE_M, gusts, kaimal_spectrum, rotor_admittance


def draw(diameter_m=126.0, runs=2, seed=1):
    return gusts(10.0, diameter_m, steps=12_000, step_s=0.05, runs=runs, seed=seed)


def test_the_spectrum_holds_the_whole_variance_and_falls_by_five_thirds():
    hertz = np.geomspace(1e-7, 1e5, 20_000)
    assert np.trapezoid(kaimal_spectrum(hertz, 10.0), hertz) == pytest.approx(1, rel=1e-3)
    low, high = kaimal_spectrum(np.array([10.0, 100.0]), 10.0)
    assert np.log10(high / low) == pytest.approx(-5 / 3, rel=1e-3)


def test_one_point_has_the_asked_turbulence_and_no_mean():
    series = draw(diameter_m=0.0)
    assert series.std(axis=0) == pytest.approx(1, rel=1e-3)
    assert series.mean(axis=0) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("hertz", [0.002, 0.02, 0.1])
def test_the_admittance_is_the_mean_coherence_of_random_pairs_on_the_disc(hertz):
    area, turn = np.random.default_rng(0).random((2, 2, 200_000))
    first, second = 63 * np.sqrt(area) * np.exp(2j * np.pi * turn)
    coherence = np.exp(-12 * abs(first - second) * np.hypot(hertz / 10, 0.12 / LENGTH_SCALE_M))
    assert rotor_admittance(np.array([hertz]), 10.0, 126.0) == pytest.approx(coherence.mean(), rel=0.02)


def test_a_run_depends_only_on_the_seed_and_its_number():
    assert draw(runs=3)[:, :2] == pytest.approx(draw(runs=2))
    assert not np.allclose(draw(seed=2), draw(seed=1))
    assert not np.allclose(*draw().T)
