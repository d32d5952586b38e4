"""Whose wake can reach whom, in each of the directions that the model averages over."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm, Wind
from controller.model.pairs import Hubs, pairs_within
from controller.model.wakes import wind_frame

Reals = NDArray[Any]
"""float32 in a search, and float64 for a plan."""

# The columns of a pair. Lengths are in diameters of the upwind rotor.
BEHIND, LEFT, ABOVE, SPACING, CRESPO, BY_YAW, BY_SPIN = range(7)

_DEVIATIONS = np.arange(-2.0, 3.0)
_CONE_D = 2.0  # A young wake's half width, its deflection, and the width of its vortices' flow.
_CORE_D = 0.2
_SHEAR = 0.12  # Only the vortices know it: it sets their strengths, and how fast they fade.


class GaussGeometry(NamedTuple):
    """Turbine i of n in direction d is row d·n + i. Its pairs are `start[row]:start[row + 1]`."""

    order: Ints
    """Turbines from upwind to downwind, in the mean direction."""
    weights: Reals
    """Of the directions."""
    start: Ints
    source: Ints
    """The row of each pair's upwind turbine."""
    pairs: Reals
    """Where the downwind hub is, and the spacing of the 3 × 3 points on its rotor; (x/D)^−0.32 where
    turbulence is added; and its cross wind for unit circulations of the yaw and of the spin."""
    own_cross: Reals
    """By turbine: the cross wind on its own rotor for unit circulation of the yaw, with the ground and
    without it."""

    def single(self) -> "GaussGeometry":
        weights, pairs, own_cross = (a.astype(np.float32) for a in (self.weights, self.pairs, self.own_cross))
        return self._replace(weights=weights, pairs=pairs, own_cross=own_cross)


@kernel(fastmath=True)
def _vortex(left: float, above: float, spacing: float) -> float:
    """A Lamb-Oseen vortex's cross wind V = Γ·z/(2π·r²) · (1 − exp(−r²/ε²)), as a mean over a rotor."""
    total = 0.0
    for across in range(-1, 2):
        for up in range(-1, 2):
            z = above + up * spacing
            r2 = (left + across * spacing) ** 2 + z * z + 1e-9
            total += z / r2 * (1.0 - math.exp(-r2 / _CORE_D**2) if r2 < 9 * _CORE_D**2 else 1.0)
    return total / (18 * math.pi)


@kernel(fastmath=True)
def _tip_vortices(left: float, above: float, spacing: float, hub: float) -> float:
    """The two that a yawed rotor sheds at its top and bottom. A negative `hub` gives their ground images."""
    tip = math.copysign(0.5, hub)
    top, bottom = 1.0 + _SHEAR * tip / hub, 1.0 - _SHEAR * tip / hub
    return top * _vortex(left, above - tip, spacing) - bottom * _vortex(left, above + tip, spacing)


@kernel(fastmath=True)
def _cross_winds(behind: float, left: float, above: float, spacing: float, hub: float) -> tuple[float, float]:
    """By the yaw and by the spin (King et al., 2021). Vortices fade as ε² / (4·ν·x/U + ε²)."""
    height = hub + above
    mixing_length = 0.41 * height / (1.0 + 8 * 0.41 * height)
    fading = _CORE_D**2 / (4 * mixing_length**2 * _SHEAR / height * behind + _CORE_D**2)
    by_yaw = _tip_vortices(left, above, spacing, hub) - _tip_vortices(left, above + 2 * hub, spacing, -hub)
    by_spin = _vortex(left, above, spacing) - _vortex(left, above + 2 * hub, spacing)
    return fading * by_yaw, fading * by_spin


@kernel()
def _pairs(hubs: Hubs, diameters: Floats, rank: Ints, growth: float) -> tuple[Ints, Ints, Floats]:
    """Each turbine's number of pairs, and their sources and columns."""
    start, near = pairs_within(hubs, _CONE_D * diameters, diameters / 4, growth)
    counts, source, pairs = np.zeros(len(rank), np.int64), np.empty_like(near), np.empty((len(near), 7))
    count = 0
    for i in range(len(rank)):
        for j in near[start[i] : start[i + 1]]:
            if rank[j] < rank[i]:  # Only turbines side by side change places from one direction to the next.
                diameter, pair = diameters[j], pairs[count]
                x, y = (
                    (hubs.along[i] - hubs.along[j]) / diameter,
                    (hubs.across[i] - hubs.across[j]) / diameter,
                )
                z, spacing = (hubs.height[i] - hubs.height[j]) / diameter, diameters[i] / 4 / diameter
                pair[BEHIND], pair[LEFT], pair[ABOVE], pair[SPACING] = x, y, z, spacing
                pair[CRESPO] = max(x, 1.0) ** -0.32 if x <= 15.0 and abs(y) < 2.0 else 0.0
                pair[BY_YAW], pair[BY_SPIN] = _cross_winds(x, y, z, spacing, hubs.height[j] / diameter)
                source[count] = j
                counts[i] += 1
                count += 1
    return counts, source[:count], pairs[:count]


def gauss_geometry(farm: Farm, wind: Wind) -> GaussGeometry:
    deviations = _DEVIATIONS if farm.direction_std_deg else np.zeros(1)
    order = np.argsort(wind_frame(farm, wind.direction_deg)[0], kind="stable")
    rank = np.argsort(order)
    growth = 2.2 * (0.38 * (wind.turbulence + 0.03) + 0.004)  # So many σ of a wake in added turbulence.
    counts, sources, pairs = [np.zeros(1, np.int64)], [], []
    for place, direction_deg in enumerate(wind.direction_deg + farm.direction_std_deg * deviations):
        hubs = Hubs(*wind_frame(farm, direction_deg), farm.hub_heights_m)
        count, source, columns = _pairs(hubs, farm.rotor_diameters_m, rank, growth)
        counts.append(count)
        sources.append(source + place * farm.size)
        pairs.append(columns)
    hubs_d = [kind.hub_height_m / kind.rotor_diameter_m for kind in farm.distinct_types]
    own = [(_cross_winds(0.0, 0.0, 0.0, 0.25, hub)[0], _tip_vortices(0.0, 0.0, 0.25, hub)) for hub in hubs_d]
    weights = np.exp(-(deviations**2) / 2)
    return GaussGeometry(
        order,
        weights / weights.sum(),
        np.concatenate(counts).cumsum(),
        np.concatenate(sources),
        np.concatenate(pairs),
        np.array(own)[farm.type_index],
    )
