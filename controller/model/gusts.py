"""Mean power in turbulent wind: a setpoint cuts off the gusts, and nothing fills the lulls."""

from statistics import NormalDist

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.turbine import Curves, operating_point

_POINTS = 12
_QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / _POINTS) for k in range(_POINTS)])
_GUSTS = _QUANTILES / _QUANTILES.std()


@kernel()
def expected_power_kw(
    curves: Curves, kinds: Ints, speeds_ms: Floats, turbulence: Floats, shares: Floats, setpoints_kw: Floats
) -> Floats:
    """The mean of min(share · P(v), setpoint), v being normal with a deviation of turbulence · speed.

    A turbine stops for a storm by its mean wind, not by a gust.
    """
    power_kw = np.zeros(len(kinds))
    for i, kind in enumerate(kinds):
        cut_out_ms = curves.axes[kind, 1]
        if speeds_ms[i] <= cut_out_ms:
            for gust in _GUSTS:
                speed_ms = min(speeds_ms[i] * (1.0 + turbulence[i] * gust), cut_out_ms)
                available_kw = operating_point(curves, kind, speed_ms, 0.0)[0]
                power_kw[i] += min(shares[i] * available_kw, setpoints_kw[i]) / _POINTS
    return power_kw
