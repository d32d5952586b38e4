"""Learns a turbine's healthy baseline: rise = a + b·lag(load), fitted for many time constants at once.

Each candidate runs free from the first temperature after a gap, so the fit is of predictions, not of steps.
"""

import math

import numpy as np

from controller.health.thermal.state import Record, Records
from controller.model.arrays import kernel

TIME_CONSTANTS_S = 8.0 * 1.5 ** np.arange(21)
"""The candidates. Stored sums follow this order, so it cannot change."""
SUMS = ("aa", "ab", "bb", "at", "bt", "tt")
CANDIDATE = np.dtype([(name, "f8") for name in ("free_c", "offset", "load", *SUMS)])

_LOADED_SHARE = 0.02
"""This much of the learning time must be above half load."""
LEAST_RESIDUAL_K = 0.5


@kernel()
def restart(candidates: Records, winding_c: float) -> None:
    for candidate in candidates:
        candidate.free_c, candidate.offset, candidate.load = winding_c, 0.0, 0.0


@kernel()
def add_sample(turbine: Record, candidates: Records, load: float, dt_s: float) -> None:
    for k, c in enumerate(candidates):
        step = -math.expm1(-dt_s / TIME_CONSTANTS_S[k])
        c.free_c += (turbine.ambient_c - c.free_c) * step
        c.offset += (1.0 - c.offset) * step
        c.load += (load - c.load) * step
        a, b, t = c.offset, c.load, turbine.winding_c - c.free_c
        c.aa, c.ab, c.bb = c.aa + a * a * dt_s, c.ab + a * b * dt_s, c.bb + b * b * dt_s
        c.at, c.bt, c.tt = c.at + a * t * dt_s, c.bt + b * t * dt_s, c.tt + t * t * dt_s
    turbine.learned_s += dt_s
    if load > 0.25:
        turbine.loaded_s += dt_s
        rise_k = max(turbine.winding_c - turbine.ambient_c, 10.0)
        # Until the fit, the hot spot is kept as a mean share of the rise.
        share = (turbine.hottest_c - turbine.winding_c) / rise_k
        turbine.hot_spot_k += (share - turbine.hot_spot_k) * dt_s / turbine.loaded_s


@kernel()
def _solve(c: Record) -> tuple[float, float, float]:
    """a, b and the squared error; NaN when the load has varied too little to tell a from b."""
    determinant = c.aa * c.bb - c.ab * c.ab
    if not determinant > (0.08 * c.aa) ** 2:
        return math.nan, math.nan, math.nan
    a, b = (c.at * c.bb - c.bt * c.ab) / determinant, (c.bt * c.aa - c.at * c.ab) / determinant
    return a, b, max(c.tt - a * c.at - b * c.bt, 0.0)


@kernel()
def adopt(turbine: Record, candidates: Records) -> None:
    """Freeze the best fit as the turbine's baseline, if the samples so far can carry one."""
    if turbine.loaded_s < _LOADED_SHARE * turbine.learned_s:
        return
    best, least = -1, math.inf
    for k in range(1, len(candidates) - 1):
        error = _solve(candidates[k])[2]
        if error < least:
            best, least = k, error
    if best < 0:
        return
    before, middle, after = (
        _solve(candidates[best - 1]),
        _solve(candidates[best]),
        _solve(candidates[best + 1]),
    )
    bend = before[2] - 2.0 * middle[2] + after[2]
    shift = min(max((before[2] - after[2]) / (2.0 * bend), -1.0), 1.0) if bend > 0.0 else 0.0
    a, b = _between(before[0], middle[0], after[0], shift), _between(before[1], middle[1], after[1], shift)
    error = max(_between(before[2], middle[2], after[2], shift), 0.0)
    residual_k = max(math.sqrt(error / turbine.learned_s), LEAST_RESIDUAL_K)
    if not b > 4.0 * residual_k:
        return  # The temperature does not follow the load.
    turbine.no_load_rise_k, turbine.load_rise_k, turbine.residual_k = a, b, residual_k
    turbine.time_constant_s = TIME_CONSTANTS_S[best] * (TIME_CONSTANTS_S[1] / TIME_CONSTANTS_S[0]) ** shift
    turbine.hot_spot_k *= a + b
    turbine.learning, turbine.learned, turbine.news = False, True, True
    turbine.sampled_at_s = math.nan


@kernel()
def _between(before: float, middle: float, after: float, shift: float) -> float:
    """The parabola through three evenly spaced values, `shift` spacings from the middle one."""
    return middle + shift * (after - before) / 2.0 + shift**2 * (before - 2.0 * middle + after) / 2.0
