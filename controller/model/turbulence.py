"""Frandsen's added turbulence: the plain float64 model."""

import math
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm
from controller.model.pairs import Hubs, aside_m, pairs_within
from controller.model.wakes import wind_frame

_VIEW_RAD = math.radians(10.0)
# This cone holds 3.5 view angles, beyond which a wake keeps 5 millionths of its turbulence.
_CONE_D, _CONE_GROWTH = 1.85, 0.316


class TurbulenceGeometry(NamedTuple):
    """Who adds turbulence to whose wind, for one direction. Turbine i's pairs are `start[i]:start[i + 1]`."""

    start: Ints
    source: Ints
    distance_d: Floats
    """s, in diameters of the upwind rotor."""
    weight: Floats
    """exp(−((θ − θ_j) / θ_w)²), with θ_w = (atan(1/s) + 10°) / 2."""


@kernel()
def _pairs(hubs: Hubs, diameters: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """With each pair's s, and the tangents of θ − θ_j and of atan(1/s)."""
    start, source = pairs_within(hubs, _CONE_D * diameters, np.zeros(len(diameters)), _CONE_GROWTH)
    distance, tangents = np.empty(len(source)), np.empty((2, len(source)))
    for i in range(len(diameters)):
        for pair in range(start[i], start[i + 1]):
            j = source[pair]
            behind, aside = hubs.along[i] - hubs.along[j], aside_m(hubs, i, j)
            distance[pair] = math.sqrt(behind**2 + aside**2) / diameters[j]
            tangents[0, pair], tangents[1, pair] = aside / behind, 1.0 / distance[pair]
    return start, source, distance, tangents


def turbulence_geometry(farm: Farm, direction_deg: float) -> TurbulenceGeometry:
    hubs = Hubs(*wind_frame(farm, direction_deg), farm.hub_heights_m)
    start, source, distance, tangents = _pairs(hubs, farm.rotor_diameters_m)
    # NumPy has vector instructions for these functions, and numba has not.
    off, view = np.arctan(tangents, out=tangents)
    view += _VIEW_RAD
    off /= view
    off *= -4.0 * off
    return TurbulenceGeometry(start, source, distance, np.exp(off, out=off))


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
