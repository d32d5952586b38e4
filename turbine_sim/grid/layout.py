"""A plausible collector network for any layout: strings of cables from a substation in the middle."""

import math
from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.farm import Farm
from turbine_sim.grid.settings import NetworkSettings

GRID_KV, TERMINAL_KV = 110.0, 0.69
CABLE_OHM_PER_KM = 0.06 + 0.11j
CABLE_FARAD_PER_KM = 0.3e-6
TRANSFORMER_R_OVER_Z, TURBINE_TRANSFORMER_R_OVER_Z = 0.03, 0.12
TURBINE_TAP = 1.015
"""Turbine transformers are set to give a little less than nominal, since export raises the voltage."""
_STRING_A = 500.0
_DETOUR = 1.15


@dataclass(frozen=True, eq=False)
class Collector:
    """Each turbine has one cable, toward the substation."""

    toward: Ints
    """The turbine at its other end; -1 for the substation."""
    lengths_km: Floats


def collector_of(farm: Farm, settings: NetworkSettings) -> Collector:
    """Each string takes a sector, and each turbine joins the nearest one that is closer to the substation."""
    east_km, north_km = (farm.x_m - farm.x_m.mean()) / 1000, (farm.y_m - farm.y_m.mean()) / 1000
    radii_km = np.hypot(east_km, north_km)
    strings = math.ceil(farm.rated_kw / (math.sqrt(3) * settings.collector_kv * _STRING_A))
    toward, lengths_km = np.full(farm.size, -1), radii_km + settings.export_cable_km
    for sector in np.array_split(np.argsort(np.arctan2(north_km, east_km), kind="stable"), strings):
        outward = sector[np.argsort(radii_km[sector], kind="stable")]
        for place, i in enumerate(outward[1:], 1):
            inner = outward[:place]
            gaps_km = np.hypot(east_km[inner] - east_km[i], north_km[inner] - north_km[i])
            toward[i], lengths_km[i] = inner[gaps_km.argmin()], gaps_km.min()
    return Collector(toward, _DETOUR * np.maximum(lengths_km, 0.01))
