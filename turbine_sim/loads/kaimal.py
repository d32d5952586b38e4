"""Turbulence as a whole rotor feels it: IEC 61400-1's Kaimal spectrum, averaged over the disc."""

import numpy as np

from controller.model.arrays import Floats

LENGTH_SCALE_M = 8.1 * 42.0  # For hubs above 60 m; the coherence has the same scale.


def kaimal_spectrum(frequency_hz: Floats, speed_ms: float) -> Floats:
    """S(f) / σ² = 4·(L/U) / (1 + 6·f·L/U)^(5/3)"""
    time_scale_s = LENGTH_SCALE_M / speed_ms
    spectrum: Floats = 4 * time_scale_s / (1 + 6 * frequency_hz * time_scale_s) ** (5 / 3)
    return spectrum


def rotor_admittance(frequency_hz: Floats, speed_ms: float, diameter_m: float) -> Floats:
    """The share of a point's spectrum left in the disc's mean: the mean coherence of two of its points.

    Coh(r, f) = exp(−12·r·√((f/U)² + (0.12/L)²))
    """
    apart = np.geomspace(1e-4, 1.0, 200)  # In diameters.
    density = 16 / np.pi * apart * (np.arccos(apart) - apart * np.sqrt(1 - apart**2))
    decay = 12 * diameter_m * np.hypot(frequency_hz / speed_ms, 0.12 / LENGTH_SCALE_M)
    return np.asarray(np.trapezoid(density * np.exp(-np.outer(decay, apart)), apart))


def gusts(speed_ms: float, diameter_m: float, *, steps: int, step_s: float, runs: int, seed: int) -> Floats:
    """The disc's mean wind about its average, by step and run, when one point's standard deviation is 1.

    Each run is periodic. Its phases depend only on the seed and its number, so neighbouring operating
    points meet the same gusts and differ by their physics alone.
    """
    frequency_hz = np.arange(1.0, steps // 2) / (steps * step_s)
    spectrum = kaimal_spectrum(frequency_hz, speed_ms)
    variance = spectrum / spectrum.sum() * rotor_admittance(frequency_hz, speed_ms, diameter_m)
    turns = np.array([np.random.default_rng([seed, run]).random(len(variance)) for run in range(runs)])
    waves = np.sqrt(variance / 2) * np.exp(2j * np.pi * turns)
    return np.ascontiguousarray(np.fft.irfft(np.pad(waves, ((0, 0), (1, 1))), steps, norm="forward").T)
