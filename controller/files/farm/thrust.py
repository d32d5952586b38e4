"""The thrust coefficient (Ct) of a turbine that is known by its power curve alone."""

import numpy as np

from controller.model.arrays import Floats
from controller.model.rotor import AIR_DENSITY

_DESIGN_CT = 0.8
"""Of a usual rotor at its best tip-speed ratio."""
_STEP_MS = 0.5


def wind_power_kw(rotor_diameter_m: float, speeds_ms: Floats) -> Floats:
    return 0.5e-3 * AIR_DENSITY * np.pi * (rotor_diameter_m / 2) ** 2 * speeds_ms**3


def estimate_ct(speeds_ms: Floats, power_kw: Floats) -> tuple[Floats, Floats]:
    """Wind speeds, which include the given ones, and Ct at each.

    Up to the speed of the best Cp, the rotor runs at its design Ct. Above it, the induction a falls
    with Cp as momentum theory says: Cp ∝ 4a(1 − a)² and Ct = 4a(1 − a).
    """
    producing = speeds_ms[power_kw > 0]
    speeds = np.union1d(speeds_ms, np.arange(producing[0], producing[-1], _STEP_MS))
    # In a measured curve, Cp at the lowest speeds is mostly noise.
    given_cp = np.where(power_kw > 0.1 * power_kw.max(), power_kw / np.maximum(speeds_ms, 1.0) ** 3, 0.0)
    share = np.interp(speeds, speeds_ms, power_kw) / np.maximum(speeds, 1.0) ** 3 / given_cp.max()
    share[speeds <= speeds_ms[given_cp.argmax()]] = 1.0
    induction = np.linspace(0.0, (1 - np.sqrt(1 - _DESIGN_CT)) / 2, 500)
    cp = induction * (1 - induction) ** 2
    return speeds, np.interp(share, cp / cp[-1], 4 * induction * (1 - induction))
