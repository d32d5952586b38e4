"""Learns a turbine's healthy baseline, and extends it to loads and air that it has not seen.

winding = a + b·lag(load) + c·lag(ambient), fitted for many time constants at once. Each candidate runs free
from the first temperature after a gap, so the fit is of predictions, not of steps.

Each band of load gives only so many hours, so a fault that grows slowly cannot be learned.
"""

import math

import numpy as np

from controller.health.thermal.state import (
    LOAD_BANDS,
    REFERENCE_AMBIENT_C,
    Record,
    Records,
    Refusal,
    Tuning,
    record_type,
)
from controller.model.arrays import Floats, kernel

TIME_CONSTANTS_S = 8.0 * 1.5 ** np.arange(21)
"""The candidates. Stored sums follow this order, so it cannot change."""
SUMS = ("aa", "ab", "bb", "at", "bt", "tt", "ac", "bc", "cc", "ct")
"""Products of the three regressors and of the temperature t, which counts the whole ambient as known."""
CANDIDATE = record_type(
    [
        *((name, "f8") for name in ("free_c", "offset", "load", "air")),
        *((name, "f8", (len(SUMS),)) for name in ("sums", "new_sums")),
    ]
)

LEAST_RESIDUAL_K = 0.5
_LOADED_SHARE = 0.02
"""This much of the learning time must be above half load."""
_KNOWN_SHARE = 0.0125
"""A band of load is known from this much of the learning time."""
_BAND_SHARE = 0.1
"""A band takes no new samples once it has this much of the learning time."""
_SHARE_PRIOR = 1e5
"""In K²·s: holds the ambient's share at 1 while the air has hardly changed."""
_NEW_AIR_K = 2.0
_LEARNING_AIR_S, _NEW_AIR_S = 2 * 3600.0, 24 * 3600.0
"""How soon air counts as seen: while learning, and afterwards."""
_BATCH_S = 3600.0


@kernel()
def restart(candidates: Records, winding_c: float) -> None:
    for candidate in candidates:
        candidate.free_c, candidate.offset, candidate.load, candidate.air = winding_c, 0.0, 0.0, 0.0


@kernel()
def _total(seconds: Floats, first: int) -> float:
    total = 0.0
    for band in range(first, len(LOAD_BANDS)):
        total += seconds[band]
    return total


@kernel()
def add_sample(turbine: Record, candidates: Records, load: float, dt_s: float, tuning: Tuning) -> None:
    """Keep it as new, if the baseline still needs it."""
    lagged, band = load if turbine.learning else turbine.lagged_load, 0
    while band < len(LOAD_BANDS) - 1 and lagged > LOAD_BANDS[band]:
        band += 1
    wanted = _is_wanted(turbine, band, tuning)
    for k, c in enumerate(candidates):
        step = -math.expm1(-dt_s / TIME_CONSTANTS_S[k])
        c.free_c += (turbine.ambient_c - c.free_c) * step
        c.offset += (1.0 - c.offset) * step
        c.load += (load - c.load) * step
        c.air += (turbine.ambient_c - REFERENCE_AMBIENT_C - c.air) * step
        if wanted:
            a, b, air, t = c.offset, c.load, c.air, turbine.winding_c - c.free_c
            products = a * a, a * b, b * b, a * t, b * t, t * t, a * air, b * air, air * air, air * t
            for place in range(len(products)):
                c.new_sums[place] += products[place] * dt_s
    if not wanted:
        return
    turbine.new_band_s[band] += dt_s
    if math.isnan(turbine.new_coldest_c):
        turbine.new_coldest_c = turbine.new_warmest_c = turbine.ambient_c
    step = -math.expm1(-dt_s / (_LEARNING_AIR_S if turbine.learning else _NEW_AIR_S))
    turbine.new_coldest_c += min(turbine.ambient_c - turbine.new_coldest_c, 0.0) * step
    turbine.new_warmest_c += max(turbine.ambient_c - turbine.new_warmest_c, 0.0) * step
    if turbine.learning and band > 1:
        share = (turbine.hottest_c - turbine.winding_c) / max(turbine.winding_c - turbine.ambient_c, 10.0)
        turbine.hot_spot_share += (share - turbine.hot_spot_share) * dt_s / (_total(turbine.band_s, 2) + dt_s)


@kernel()
def _is_wanted(turbine: Record, band: int, tuning: Tuning) -> bool:
    if turbine.learning or _total(turbine.band_s, 0) < min(tuning.learn_s, turbine.learned_s):
        return True
    if turbine.band_s[band] + turbine.new_band_s[band] < _BAND_SHARE * tuning.learn_s:
        return True
    # New air is learned below half load, where a cooling fault adds little.
    outside_k = max(turbine.new_coldest_c - turbine.ambient_c, turbine.ambient_c - turbine.new_warmest_c)
    return bool(band < 2 and outside_k > _NEW_AIR_K)


@kernel()
def discard_new(turbine: Record, candidates: Records) -> None:
    for candidate in candidates:
        for place in range(len(SUMS)):
            candidate.new_sums[place] = 0.0
    for band in range(len(LOAD_BANDS)):
        turbine.new_band_s[band] = 0.0
    turbine.new_coldest_c, turbine.new_warmest_c = turbine.coldest_c, turbine.warmest_c


@kernel()
def accept_new(turbine: Record, candidates: Records, tuning: Tuning) -> None:
    """Add the new samples to the sums, and fit again once there are enough."""
    if not turbine.learning and _total(turbine.new_band_s, 0) < _BATCH_S:
        return
    for candidate in candidates:
        for place in range(len(SUMS)):
            candidate.sums[place] += candidate.new_sums[place]
    for band in range(len(LOAD_BANDS)):
        turbine.band_s[band] += turbine.new_band_s[band]
    turbine.coldest_c, turbine.warmest_c = turbine.new_coldest_c, turbine.new_warmest_c
    discard_new(turbine, candidates)
    total_s = _total(turbine.band_s, 0)
    if turbine.learning:
        turbine.news |= total_s // 3600.0 != turbine.learned_s // 3600.0
        turbine.learned_s = total_s
    # A baseline of the first release has no sums, and stands until they are gathered again.
    if tuning.may_adopt and total_s >= (
        tuning.learn_s if turbine.learning else min(tuning.learn_s, turbine.learned_s)
    ):
        adopt(turbine, candidates)


@kernel()
def _solve(candidate: Record) -> tuple[float, float, float, float]:
    """a, b, c − 1 and the squared error; NaN when the load has varied too little to tell a from b."""
    s = candidate.sums
    aa, ab, bb, at, bt, tt, ac, bc, cc, ct = s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8], s[9]
    determinant = aa * bb - ab * ab
    if not determinant > (0.08 * aa) ** 2:
        return math.nan, math.nan, math.nan, math.nan
    # The ambient's share comes from what a and b leave unexplained of the air.
    air_a, air_b = (ac * bb - bc * ab) / determinant, (bc * aa - ac * ab) / determinant
    c = (ct - air_a * at - air_b * bt) / (cc - air_a * ac - air_b * bc + _SHARE_PRIOR)
    c = min(max(c, -1.0), 0.3)
    at, bt, tt = at - c * ac, bt - c * bc, tt - 2.0 * c * ct + c * c * cc
    a, b = (at * bb - bt * ab) / determinant, (bt * aa - at * ab) / determinant
    return a, b, c, max(tt - a * at - b * bt, 0.0)


@kernel()
def adopt(turbine: Record, candidates: Records) -> None:
    """Make the best fit the turbine's baseline, or note why the samples so far cannot carry one."""
    refusal = _fit(turbine, candidates)
    if turbine.learning:
        turbine.news |= refusal != turbine.refusal or refusal == Refusal.NONE.value
        turbine.refusal = refusal
        if refusal == Refusal.NONE.value:
            turbine.learning, turbine.learned, turbine.complete_at_s = False, True, math.nan


@kernel()
def _fit(turbine: Record, candidates: Records) -> int:
    total_s = _total(turbine.band_s, 0)
    if _total(turbine.band_s, 2) < _LOADED_SHARE * total_s:
        return Refusal.LITTLE_LOAD.value
    best, least = -1, math.inf
    for k in range(1, len(candidates) - 1):
        error = _solve(candidates[k])[3]
        if error < least:
            best, least = k, error
    if best < 0:
        return Refusal.STEADY_LOAD.value
    before, at, after = _solve(candidates[best - 1]), _solve(candidates[best]), _solve(candidates[best + 1])
    if math.isnan(before[3] + after[3]):
        before = after = at
    bend = before[3] - 2.0 * at[3] + after[3]
    shift = min(max((before[3] - after[3]) / (2.0 * bend), -1.0), 1.0) if bend > 0.0 else 0.0
    a, b = _between(before[0], at[0], after[0], shift), _between(before[1], at[1], after[1], shift)
    error = max(_between(before[3], at[3], after[3], shift), 0.0)
    residual_k = max(math.sqrt(error / total_s), LEAST_RESIDUAL_K)
    if not b > 4.0 * residual_k:
        return Refusal.POOR_FIT.value
    turbine.no_load_rise_k, turbine.load_rise_k, turbine.residual_k = a, b, residual_k
    turbine.ambient_share = 1.0 + _between(before[2], at[2], after[2], shift)
    turbine.time_constant_s = TIME_CONSTANTS_S[best] * (TIME_CONSTANTS_S[1] / TIME_CONSTANTS_S[0]) ** shift
    turbine.hot_spot_k, turbine.learned_s = turbine.hot_spot_share * (a + b), total_s
    for band in range(len(LOAD_BANDS)):
        if _total(turbine.band_s, band) >= _KNOWN_SHARE * total_s:
            turbine.known_load = LOAD_BANDS[band]
    return Refusal.NONE.value


@kernel()
def _between(before: float, middle: float, after: float, shift: float) -> float:
    """The parabola through three evenly spaced values, `shift` spacings from the middle one."""
    return middle + shift * (after - before) / 2.0 + shift**2 * (before - 2.0 * middle + after) / 2.0
