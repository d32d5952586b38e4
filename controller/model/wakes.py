"""Jensen wakes with partial overlap, summed in squares: the plain float64 model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm, Wind
from controller.model.pairs import Hubs, aside_m, pairs_within
from controller.model.turbine import Curves, operating_point


class WakeGeometry(NamedTuple):
    """Whose wake reaches whom, for one direction. Turbine i's wake pairs are `start[i]:start[i + 1]`."""

    order: Ints
    """Turbines from upwind to downwind."""
    start: Ints
    source: Ints
    """Each pair's upwind turbine."""
    weight: Floats
    """(R / (R + k·x))² · overlap / rotor area, with the upwind turbine's R."""
    downwind_m: Floats
    """Each turbine's position along the wind, 0 for the first."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The steady state of every turbine."""

    wind_speed_ms: Floats
    available_kw: Floats
    power_kw: Floats
    ct: Floats


@kernel()
def _turned(x_m: Floats, y_m: Floats, direction_deg: float) -> tuple[Floats, Floats]:
    sin, cos = math.sin(math.radians(direction_deg)), math.cos(math.radians(direction_deg))
    along, across, first = np.empty(len(x_m)), np.empty(len(x_m)), 0.0
    for i in range(len(x_m)):
        x, y = x_m[i] - x_m[0], y_m[i] - y_m[0]
        along[i], across[i] = -x * sin - y * cos, x * cos - y * sin
        first = min(first, along[i])
    for i in range(len(x_m)):
        along[i] -= first
    return along, across


def wind_frame(farm: Farm, direction_deg: float) -> tuple[Floats, Floats]:
    """Positions along the wind, from the first turbine it meets, and across it, to the left."""
    return _turned(np.array(farm.x_m, np.float64), np.array(farm.y_m, np.float64), float(direction_deg))


def wind_frame_with(farm: Farm, direction_deg: float, x_m: Floats, y_m: Floats) -> tuple[Floats, ...]:
    """`wind_frame` of the turbines, then that of other points."""
    along, across = _turned(np.append(farm.x_m, x_m), np.append(farm.y_m, y_m), float(direction_deg))
    n = farm.size
    return along[:n], across[:n], along[n:].reshape(x_m.shape), across[n:].reshape(x_m.shape)


@kernel()
def overlap(rotor_m: float, wake_m: float, apart_m: float) -> float:
    """The share of a rotor disc inside a wake disc that touches it."""
    if apart_m <= wake_m - rotor_m:
        return 1.0
    if apart_m <= rotor_m - wake_m:
        return (wake_m / rotor_m) ** 2
    a = math.acos(min(max((rotor_m**2 + apart_m**2 - wake_m**2) / (2 * rotor_m * apart_m), -1.0), 1.0))
    b = math.acos(min(max((wake_m**2 + apart_m**2 - rotor_m**2) / (2 * wake_m * apart_m), -1.0), 1.0))
    area = rotor_m**2 * a + wake_m**2 * b - rotor_m * apart_m * math.sin(a)
    return max(area, 0.0) / (math.pi * rotor_m**2)


@kernel()
def _pairs(hubs: Hubs, diameters: Floats, decay: float) -> tuple[Ints, Ints, Floats]:
    radii = diameters / 2
    start, source = pairs_within(hubs, radii, radii, decay)
    weight = np.empty(len(source))
    for i in range(len(radii)):
        for pair in range(start[i], start[i + 1]):
            j = source[pair]
            wake_m = radii[j] + decay * (hubs.along[i] - hubs.along[j])
            weight[pair] = (radii[j] / wake_m) ** 2 * overlap(radii[i], wake_m, aside_m(hubs, i, j))
    return start, source, weight


def wake_geometry(farm: Farm, direction_deg: float) -> WakeGeometry:
    along, across = wind_frame(farm, direction_deg)
    hubs = Hubs(along, across, farm.hub_heights_m)
    start, source, weight = _pairs(hubs, farm.rotor_diameters_m, float(farm.wake_decay))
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
    curves: Curves,
    kinds: Ints,
    free_ms: Floats,
    setpoints: Floats,
) -> Floats:
    """The rows of a Flow, solved from upwind to downwind."""
    state = np.empty((4, len(setpoints)))
    strength = np.empty(len(setpoints))
    for i in geometry.order:
        speed = waked_speed(geometry, strength, free_ms[i], i)
        available, power, ct = operating_point(curves, kinds[i], speed, setpoints[i])
        state[0, i], state[1, i], state[2, i], state[3, i] = speed, available, power, ct
        strength[i] = 1.0 - math.sqrt(1.0 - ct)
    return state


def propagate(farm: Farm, geometry: WakeGeometry, free_ms: float | Floats, setpoints_kw: Floats) -> Flow:
    """The steady flow for a free-stream speed, which may differ from turbine to turbine."""
    free = np.full(farm.size, free_ms, dtype=np.float64)
    setpoints = np.array(setpoints_kw, dtype=np.float64)
    return Flow(*_propagate(geometry, farm.curves, farm.type_index, free, setpoints))


def solve_flow(farm: Farm, wind: Wind, setpoints_kw: Floats) -> Flow:
    return propagate(farm, wake_geometry(farm, wind.direction_deg), wind.speed_ms, setpoints_kw)


def speed_at(farm: Farm, wind: Wind, ct: Floats, x_m: Floats, y_m: Floats) -> Floats:
    """The wind speed at any points, given the thrust coefficients. Each wake is cut at its hub height."""
    *turbines, along, across = wind_frame_with(farm, wind.direction_deg, x_m, y_m)
    radii_m, squares = farm.rotor_diameters_m / 2, np.zeros_like(along)
    for own_along, own_across, radius_m, strength in zip(
        *turbines, radii_m, 1.0 - np.sqrt(1.0 - ct), strict=True
    ):
        wake_m = radius_m + farm.wake_decay * (along - own_along)
        inside = (along > own_along) & (abs(across - own_across) < wake_m)
        squares[inside] += (strength * (radius_m / wake_m[inside]) ** 2) ** 2
    return wind.speed_ms * np.maximum(1.0 - np.sqrt(squares), 0.0)
