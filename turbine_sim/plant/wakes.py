"""The plant's wakes: what each turbine's wind is, given what the others do."""

from typing import Protocol

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.farm import Farm, Wind
from controller.model.wakes import WakeGeometry, solve_flow, wake_geometry
from controller.model.wind_field import History, deficits, receivers, wake_strength


class Wakes(Protocol):
    def steady(self, wind: Wind, setpoints_kw: Floats) -> Floats:
        """Each turbine's wind speed once every wake has settled."""

    def travelling(self, time_s: float, wind: Wind, speeds_ms: Floats, fractions: Floats) -> Floats:
        """Each turbine's share of the free stream now, when they take these fractions of their power."""


def travel_times_s(geometry: WakeGeometry, source: Ints, receiver: Ints, wind: Wind) -> Floats:
    return (geometry.downwind_m[receiver] - geometry.downwind_m[source]) / max(wind.speed_ms, 1.0)


class JensenWakes:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._strengths = History(farm.size)

    def steady(self, wind: Wind, setpoints_kw: Floats) -> Floats:
        return solve_flow(self._farm, wind, setpoints_kw).wind_speed_ms

    def travelling(self, time_s: float, wind: Wind, speeds_ms: Floats, fractions: Floats) -> Floats:
        self._strengths.record(time_s, wake_strength(self._farm, speeds_ms, fractions))
        geometry = wake_geometry(self._farm, wind.direction_deg)
        delays_s = travel_times_s(geometry, geometry.source, receivers(geometry), wind)
        return np.maximum(1 - deficits(geometry, self._strengths.ago(delays_s, geometry.source)), 0.0)
