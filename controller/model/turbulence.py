"""Frandsen's added turbulence: the plain float64 model."""

import math
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm
from controller.model.wakes import wind_frame

_VIEW_RAD = math.radians(10.0)
_REACH = 3.5  # This many view angles off the wind, a wake keeps 5 millionths of its turbulence.


class TurbulenceGeometry(NamedTuple):
    """Who adds turbulence to whose wind, for one direction. Turbine i's pairs are `start[i]:start[i + 1]`."""

    start: Ints
    source: Ints
    distance_d: Floats
    """s, in rotor diameters."""
    weight: Floats
    """exp(−((θ − θ_j) / θ_w)²), with θ_w = (atan(1/s) + 10°) / 2."""


@kernel(inline="always")
def _adds_turbulence(behind_d: float, apart_d: float) -> bool:
    # sin θ ≤ θ and atan(1/s) ≤ 1/s, so this keeps every pair within reach, and needs no trigonometry.
    distance_d = math.sqrt(behind_d**2 + apart_d**2)
    return (behind_d > 1e-8) & (abs(apart_d) < _REACH * (1.0 + _VIEW_RAD * distance_d) / 2)


@kernel()
def _pairs(along_d: Floats, across_d: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    n = len(along_d)
    start = np.zeros(n + 1, np.int64)
    for i in range(n):
        count = 0
        for j in range(n):
            count += _adds_turbulence(along_d[i] - along_d[j], across_d[i] - across_d[j])
        start[i + 1] = start[i] + count
    source, distance, weight = np.empty(start[n], np.int64), np.empty(start[n]), np.empty(start[n])
    pair = 0
    for i in range(n):
        for j in range(n):
            behind, apart = along_d[i] - along_d[j], across_d[i] - across_d[j]
            if _adds_turbulence(behind, apart):
                source[pair], distance[pair] = j, math.sqrt(behind**2 + apart**2)
                view = (math.atan(1.0 / distance[pair]) + _VIEW_RAD) / 2
                weight[pair] = math.exp(-((math.atan(apart / behind) / view) ** 2))
                pair += 1
    return start, source, distance, weight


def turbulence_geometry(farm: Farm, direction_deg: float) -> TurbulenceGeometry:
    along, across = wind_frame(farm, direction_deg)
    diameter_m = farm.turbine.rotor_diameter_m
    return TurbulenceGeometry(*_pairs(along / diameter_m, across / diameter_m))


@kernel()
def turbulence_at(geometry: TurbulenceGeometry, ambient: float, ct: Floats, turbine: int) -> float:
    """I = I₀ + Σ_j weight_j · (√(I_add² + I₀²) − I₀), with I_add = 1 / (1.5 + 0.8·s/√Ct_j).

    That is I₀ · (1 + Σ_j α_j · weight_j), written so that it holds for I₀ = 0 and Ct = 0 too.
    """
    intensity = ambient
    for pair in range(geometry.start[turbine], geometry.start[turbine + 1]):
        root = math.sqrt(ct[geometry.source[pair]])
        added = root / (1.5 * root + 0.8 * geometry.distance_d[pair])
        intensity += geometry.weight[pair] * max(math.sqrt(added**2 + ambient**2) - ambient, 0.0)
    return intensity


@kernel()
def turbulence(geometry: TurbulenceGeometry, ambient: float, ct: Floats) -> Floats:
    """Each turbine's turbulence intensity, given every turbine's thrust coefficient."""
    intensity = np.empty(len(ct))
    for i in range(len(ct)):
        intensity[i] = turbulence_at(geometry, ambient, ct, i)
    return intensity
