"""Jensen wakes with partial overlap, summed in squares: the plain float64 model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm, Wind
from controller.model.turbine import operating_point


class WakeGeometry(NamedTuple):
    """Who shades whom, for one direction. Turbine i's wake pairs are `start[i]:start[i + 1]`."""

    order: Ints
    """Turbines from upwind to downwind."""
    start: Ints
    source: Ints
    """Each pair's upwind turbine."""
    weight: Floats
    """(R / (R + k·x))² · overlap / rotor area."""
    downwind_m: Floats
    """Each turbine's position along the wind, 0 for the first."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The steady state of every turbine."""

    wind_speed_ms: Floats
    available_kw: Floats
    power_kw: Floats
    ct: Floats


def _turned(farm: Farm, direction_deg: float, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
    angle = math.radians(direction_deg)
    x, y = x_m - farm.x_m[0], y_m - farm.y_m[0]
    return -x * math.sin(angle) - y * math.cos(angle), x * math.cos(angle) - y * math.sin(angle)


def wind_frame(farm: Farm, direction_deg: float) -> tuple[Floats, Floats]:
    """Positions along the wind, from the first turbine it meets, and across it."""
    along, across = _turned(farm, direction_deg, farm.x_m, farm.y_m)
    return along - along.min(), across


@kernel()
def _overlap(rotor_m: float, wake_m: float, apart_m: float) -> float:
    """The share of a rotor disc inside a wider wake disc that touches it."""
    if apart_m <= wake_m - rotor_m:
        return 1.0
    a = math.acos(min(max((rotor_m**2 + apart_m**2 - wake_m**2) / (2 * rotor_m * apart_m), -1.0), 1.0))
    b = math.acos(min(max((wake_m**2 + apart_m**2 - rotor_m**2) / (2 * wake_m * apart_m), -1.0), 1.0))
    area = rotor_m**2 * a + wake_m**2 * b - rotor_m * apart_m * math.sin(a)
    return max(area, 0.0) / (math.pi * rotor_m**2)


@kernel(inline="always")
def _shades(behind_m: float, apart_m: float, radius_m: float, decay: float) -> bool:
    return (behind_m > 1e-6) & (abs(apart_m) < 2 * radius_m + decay * behind_m)


@kernel()
def _pairs(along: Floats, across: Floats, radius_m: float, decay: float) -> tuple[Ints, Ints, Floats]:
    n = len(along)
    start = np.zeros(n + 1, np.int64)
    for i in range(n):
        count = 0
        for j in range(n):
            count += _shades(along[i] - along[j], across[i] - across[j], radius_m, decay)
        start[i + 1] = start[i] + count
    source, weight = np.empty(start[n], np.int64), np.empty(start[n])
    pair = 0
    for i in range(n):
        for j in range(n):
            behind, apart = along[i] - along[j], across[i] - across[j]
            if _shades(behind, apart, radius_m, decay):
                wake_m = radius_m + decay * behind
                source[pair] = j
                weight[pair] = (radius_m / wake_m) ** 2 * _overlap(radius_m, wake_m, abs(apart))
                pair += 1
    return start, source, weight


def wake_geometry(farm: Farm, direction_deg: float) -> WakeGeometry:
    along, across = wind_frame(farm, direction_deg)
    start, source, weight = _pairs(along, across, farm.turbine.rotor_diameter_m / 2, float(farm.wake_decay))
    return WakeGeometry(np.argsort(along, kind="stable"), start, source, weight, along)


@kernel(inline="always")
def waked_speed(geometry: WakeGeometry, strength: Floats, free_ms: float, turbine: int) -> float:
    """v_i = u · (1 − √Σ_j (strength_j · weight_ji)²), with strength = 1 − √(1 − Ct)."""
    squares = 0.0
    for pair in range(geometry.start[turbine], geometry.start[turbine + 1]):
        squares += (strength[geometry.source[pair]] * geometry.weight[pair]) ** 2
    return free_ms * max(1.0 - math.sqrt(squares), 0.0)


@kernel()
def _propagate(
    geometry: WakeGeometry,
    speeds: Floats,
    curve: Floats,
    ct_table: Floats,
    free_ms: Floats,
    setpoints: Floats,
) -> Floats:
    """The rows of a Flow, solved from upwind to downwind."""
    state = np.empty((4, len(setpoints)))
    strength = np.empty(len(setpoints))
    for i in geometry.order:
        speed = waked_speed(geometry, strength, free_ms[i], i)
        available, power, ct = operating_point(speeds, curve, ct_table, speed, setpoints[i])
        state[0, i], state[1, i], state[2, i], state[3, i] = speed, available, power, ct
        strength[i] = 1.0 - math.sqrt(1.0 - ct)
    return state


def propagate(farm: Farm, geometry: WakeGeometry, free_ms: float | Floats, setpoints_kw: Floats) -> Flow:
    """The steady flow for a free-stream speed, which may differ from turbine to turbine."""
    turbine = farm.turbine
    free = np.full(farm.size, free_ms, dtype=np.float64)
    setpoints = np.array(setpoints_kw, dtype=np.float64)
    tables = turbine.speeds_ms, turbine.power_curve_kw, turbine.ct_table
    return Flow(*_propagate(geometry, *tables, free, setpoints))


def solve_flow(farm: Farm, wind: Wind, setpoints_kw: Floats) -> Flow:
    return propagate(farm, wake_geometry(farm, wind.direction_deg), wind.speed_ms, setpoints_kw)


def speed_at(farm: Farm, wind: Wind, ct: Floats, x_m: Floats, y_m: Floats) -> Floats:
    """The wind speed at any points, given the turbines' thrust coefficients."""
    along, across = _turned(farm, wind.direction_deg, x_m, y_m)
    radius_m, squares = farm.turbine.rotor_diameter_m / 2, np.zeros_like(along)
    turbines = _turned(farm, wind.direction_deg, farm.x_m, farm.y_m)
    for own_along, own_across, strength in zip(*turbines, 1.0 - np.sqrt(1.0 - ct), strict=True):
        wake_m = radius_m + farm.wake_decay * (along - own_along)
        inside = (along > own_along) & (abs(across - own_across) < wake_m)
        squares[inside] += (strength * (radius_m / wake_m[inside]) ** 2) ** 2
    return wind.speed_ms * np.maximum(1.0 - np.sqrt(squares), 0.0)
