"""The Gaussian wake model, for the flow observer. It is imported only for `wake.model: gauss`."""

from functools import lru_cache

import numpy as np

from controller.dispatch.case import Geometry
from controller.dispatch.gauss.case import GaussCase
from controller.dispatch.problem import Problem
from controller.model.arrays import Floats
from controller.model.farm import Farm, Wind
from controller.model.gauss.geometry import GaussGeometry, gauss_geometry

_LEAST_MS = 1.0


class GaussFlow:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._geometries = lru_cache(maxsize=16)(self._lay_out)

    def deficits(self, wind: Wind, fractions: Floats, yaw_deg: Floats | None) -> Floats:
        """The share of the free stream that each turbine loses, when they take these fractions."""
        ratings_kw = self._farm.ratings_kw
        outcome = self._case(wind, ratings_kw, yaw_deg).settle(fractions, ratings_kw * (fractions > 0))
        return np.clip(1 - outcome.wind_speed_ms / max(wind.speed_ms, _LEAST_MS), 0.0, 0.9)

    def released(self, wind: Wind, tops_kw: Floats) -> tuple[Floats, float]:
        """Without derating or yaw: each turbine's share of the free stream, and the farm's power."""
        outcome = self._case(wind, tops_kw, None).released
        return outcome.wind_speed_ms / max(wind.speed_ms, _LEAST_MS), outcome.total_kw

    def _case(self, wind: Wind, tops_kw: Floats, yaw_deg: Floats | None) -> GaussCase:
        geometry, wakes = self._geometries(wind.direction_deg, wind.turbulence)
        wind = Wind(max(wind.speed_ms, _LEAST_MS), wind.direction_deg, wind.turbulence)
        problem = Problem(self._farm, wind, None, tops_kw, np.zeros(self._farm.size, np.int64))
        return GaussCase(problem, geometry, None, yaw_deg, wakes)

    def _lay_out(self, direction_deg: float, turbulence: float) -> tuple[Geometry, GaussGeometry]:
        wind = Wind(_LEAST_MS, direction_deg, turbulence)
        return Geometry.of(self._farm, direction_deg), gauss_geometry(self._farm, wind)
