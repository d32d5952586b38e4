"""The plant's wakes: what each turbine's wind is, given what the others do."""

import math
from typing import Protocol

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm, Wind
from controller.model.pairs import Hubs, pairs_within
from controller.model.wakes import WakeGeometry, overlap, solve_flow, wake_geometry, wind_frame
from controller.model.wind_field import History, deficits, receivers, share_of, thrust_coefficients
from controller.model.yaw import effective_speed_ms

_MOST_SKEW = 0.2  # ½·cos²γ·sin γ never reaches this.


class Wakes(Protocol):
    """`yaw_deg` is each rotor's angle to the wind, with FLORIS's sign; None if all face it.

    A turbine's available power is that of its `effective_speed_ms`.
    """

    def steady(self, wind: Wind, setpoints_kw: Floats, yaw_deg: Floats | None = None) -> Floats:
        """Each turbine's wind speed once every wake has settled."""

    def travelling(
        self, time_s: float, wind: Wind, speeds_ms: Floats, fractions: Floats, yaw_deg: Floats | None = None
    ) -> Floats:
        """Each turbine's share of the free stream now, when they take these fractions of their power."""


def travel_times_s(geometry: WakeGeometry, source: Ints, receiver: Ints, wind: Wind) -> Floats:
    return (geometry.downwind_m[receiver] - geometry.downwind_m[source]) / max(wind.speed_ms, 1.0)


class JensenWakes:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._strengths = History(farm.size)
        self._skews: History | None = None
        """None until a turbine yaws."""

    def steady(self, wind: Wind, setpoints_kw: Floats, yaw_deg: Floats | None = None) -> Floats:
        farm = self._farm
        speeds_ms = solve_flow(farm, wind, setpoints_kw).wind_speed_ms
        if yaw_deg is None or not yaw_deg.any():
            return speeds_ms
        bent = _BentWakes(farm, wind.direction_deg)
        for _ in range(farm.size):  # Each pass settles at least one more turbine down the wind.
            fractions = share_of(setpoints_kw, farm.available_kw(effective_speed_ms(speeds_ms, yaw_deg)))
            ct, before_ms = thrust_coefficients(farm, speeds_ms, fractions), speeds_ms
            shares = bent.shares(_strength(ct, yaw_deg)[bent.source], _skew(ct, yaw_deg)[bent.source])
            speeds_ms = wind.speed_ms * shares
            if np.array_equal(speeds_ms, before_ms):
                break
        return speeds_ms

    def travelling(
        self, time_s: float, wind: Wind, speeds_ms: Floats, fractions: Floats, yaw_deg: Floats | None = None
    ) -> Floats:
        ct = thrust_coefficients(self._farm, speeds_ms, fractions)
        yaw_deg = 0.0 * ct if yaw_deg is None else yaw_deg
        if self._skews is None and yaw_deg.any():
            self._skews = History(self._farm.size)
            self._skews.record(time_s, 0.0 * ct)
        self._strengths.record(time_s, _strength(ct, yaw_deg))
        if self._skews is None:
            geometry = wake_geometry(self._farm, wind.direction_deg)
            delays_s = travel_times_s(geometry, geometry.source, receivers(geometry), wind)
            return np.maximum(1 - deficits(geometry, self._strengths.ago(delays_s, geometry.source)), 0.0)
        self._skews.record(time_s, _skew(ct, yaw_deg))
        bent = _BentWakes(self._farm, wind.direction_deg)
        delays_s = bent.behind_m / max(wind.speed_ms, 1.0)
        return bent.shares(self._strengths.ago(delays_s, bent.source), self._skews.ago(delays_s, bent.source))


def _strength(ct: Floats, yaw_deg: Floats) -> Floats:
    strength: Floats = 1.0 - np.sqrt(1.0 - ct * np.maximum(np.cos(np.radians(yaw_deg)), 0.0))
    return strength


def _skew(ct: Floats, yaw_deg: Floats) -> Floats:
    """ξ = −½·cos²γ·sin γ·Ct: the angle of a wake to the left, at its rotor (Jiménez et al., 2010)."""
    yaw = np.radians(yaw_deg)
    angles: Floats = -0.5 * np.cos(yaw) ** 2 * np.sin(yaw) * ct
    return angles


class _BentWakes:
    """Every pair that a wake can reach in one direction, however it is bent."""

    def __init__(self, farm: Farm, direction_deg: float) -> None:
        self._hubs = Hubs(*wind_frame(farm, direction_deg), farm.hub_heights_m)
        self._radii_m, self._decay = farm.rotor_diameters_m / 2, float(farm.wake_decay)
        start, self.source = pairs_within(self._hubs, self._radii_m, self._radii_m, self._decay + _MOST_SKEW)
        self._receiver = np.repeat(np.arange(farm.size), np.diff(start))
        self.behind_m: Floats = self._hubs.along[self._receiver] - self._hubs.along[self.source]

    def shares(self, strengths: Floats, skews: Floats) -> Floats:
        """Each turbine's share of the free stream, given each pair's wake."""
        pairs = self.source, self._receiver, strengths, skews
        return np.maximum(
            1.0 - np.sqrt(_squared_deficits(self._hubs, self._radii_m, self._decay, *pairs)), 0.0
        )


@kernel()
def _squared_deficits(
    hubs: Hubs, radii_m: Floats, decay: float, source: Ints, receiver: Ints, strengths: Floats, skews: Floats
) -> Floats:
    """The skew fades as the deficit does, so a wake's centre is ξ·x·R / (R + k·x) to the left."""
    squares = np.zeros(len(radii_m))
    for pair in range(len(source)):
        i, j = receiver[pair], source[pair]
        behind_m = hubs.along[i] - hubs.along[j]
        wake_m = radii_m[j] + decay * behind_m
        centre_m = hubs.across[j] + skews[pair] * behind_m * radii_m[j] / wake_m
        apart_m = math.hypot(hubs.across[i] - centre_m, hubs.height[i] - hubs.height[j])
        if apart_m < wake_m + radii_m[i]:
            deficit = strengths[pair] * (radii_m[j] / wake_m) ** 2
            squares[i] += (deficit * overlap(radii_m[i], wake_m, apart_m)) ** 2
    return squares
