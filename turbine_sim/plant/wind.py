"""The undisturbed wind over the farm: gusts that travel with it, and a direction that wanders."""

import math

import numpy as np

from controller.model.arrays import Floats
from controller.model.farm import Farm, Wind

_MODES = 160
_KAIMAL_LENGTH_M = 340.0
_WAVELENGTHS_M = (40.0, 30_000.0)
_WANDER_DEG_PER_TURBULENCE = 30.0
_WANDER_TIME_S = 300.0


class Gusts:
    """Plane waves with Kaimal's spectrum in all directions, carried along by the mean wind.

    Each wave's phase also drifts at the pace of an eddy of its size, so a gust changes as it travels.
    """

    def __init__(self, farm: Farm, random: np.random.Generator) -> None:
        self._random = random
        low, high = np.log(_WAVELENGTHS_M)
        wavelength = np.exp(low + (high - low) * (np.arange(_MODES) + random.random(_MODES)) / _MODES)
        reduced = _KAIMAL_LENGTH_M / wavelength
        share = reduced / (1 + 6 * reduced) ** (5 / 3)
        share /= share.sum()
        # A wave met at a slant looks longer along the wind, by π/2 on average.
        number = 2 * np.pi / wavelength * np.pi / 2
        heading = random.uniform(0, 2 * np.pi, _MODES)
        self._east, self._north = number * np.cos(heading), number * np.sin(heading)
        rotor_average = 1 / np.hypot(1, np.outer(farm.rotor_diameters_m, number) / 4)
        place = np.outer(farm.x_m - farm.x_m[0], self._east) + np.outer(farm.y_m - farm.y_m[0], self._north)
        self._waves = np.sqrt(2 * share) * rotor_average * np.exp(1j * place)
        self._phase = random.uniform(0, 2 * np.pi, _MODES)
        self._drift = number * np.sqrt(np.cumsum(share)) * random.standard_normal(_MODES)
        self._wander = float(random.standard_normal())

    def advance(self, mean: Wind, dt_s: float) -> tuple[Floats, float]:
        """Each rotor's average wind speed, and the farm's wind direction."""
        keep = math.exp(-dt_s / _WANDER_TIME_S)
        self._wander = keep * self._wander + math.sqrt(1 - keep**2) * self._random.standard_normal()
        direction_deg = mean.direction_deg + _WANDER_DEG_PER_TURBULENCE * mean.turbulence * self._wander
        angle = math.radians(direction_deg)
        carried = self._east * math.sin(angle) + self._north * math.cos(angle)
        self._phase += mean.speed_ms * dt_s * (carried + mean.turbulence * self._drift)
        gust = (self._waves * np.exp(1j * self._phase)).real.sum(axis=1)
        return np.maximum(mean.speed_ms * (1 + mean.turbulence * gust), 0.0), direction_deg
