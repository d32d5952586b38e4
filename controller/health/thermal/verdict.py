"""From estimates and temperatures to verdicts: the cooling fault, and the backstop behind it."""

import math

from controller.health.thermal.resistance import Estimate
from controller.health.thermal.state import Record, Tuning
from controller.model.arrays import kernel

_SETTLED_WITHIN = 0.18
"""Of the cooling, at five sigmas; the limit goes with its square root."""
_MOST_DOUBT = 0.2
_PREDICTION_SIGMAS = 3.0
_DEADBAND = 0.008
_LEAST_COOLING = 0.02
_SETTLE_DWELL, _RAISE_DWELL, _CLEAR_DWELL, _PREDICTION_DWELL = 0.02, 0.1, 0.25, 0.5
"""In time constants."""

_BACKSTOP_BAND_K = 20.0
"""This far above its ceiling, the backstop would take all power away."""
_BACKSTOP_LEAST = 0.2
_BACKSTOP_STEP_K = 0.25
_BACKLASH_K = 1.0
_SURGE_K = 2.0
_TRIP_DWELL_S = 2.0


@kernel()
def has_cooling_fault(turbine: Record) -> bool:
    return bool(turbine.confirmed or turbine.suspected or turbine.coded)


@kernel()
def limit_share(turbine: Record, tuning: Tuning) -> float:
    """The limit, as a share of rated power."""
    share = math.sqrt(min(turbine.cooling, 1.0))
    if turbine.blind or (has_cooling_fault(turbine) and not turbine.settled):
        share = min(share, tuning.cautious_share)
    return float(share * max(1.0 - turbine.excess_k / _BACKSTOP_BAND_K, _BACKSTOP_LEAST))


@kernel()
def unsettle(turbine: Record) -> None:
    """The generator has changed, so samples from before now say nothing of it."""
    turbine.settled, turbine.news = False, True
    turbine.sampled_at_s = math.nan


@kernel()
def follow_code(turbine: Record) -> None:
    if turbine.coded and not turbine.was_coded and not turbine.confirmed:
        unsettle(turbine)
    elif turbine.was_coded and not has_cooling_fault(turbine):
        _clear(turbine)
    turbine.was_coded = turbine.coded


@kernel()
def _clear(turbine: Record) -> None:
    turbine.confirmed, turbine.suspected, turbine.news = False, False, True
    turbine.cooling, turbine.fault_s = 1.0, 0.0


@kernel()
def judge_cooling(turbine: Record, found: Estimate, dt_s: float, tuning: Tuning) -> None:
    precise = (
        found.high - found.low < 2.0 * _SETTLED_WITHIN * found.best + 2.0 * found.doubt * turbine.learned
    )
    precise = precise and found.doubt < _MOST_DOUBT * found.best
    turbine.precise_s = turbine.precise_s + dt_s if precise else 0.0
    precise = turbine.precise_s > max(dt_s, _SETTLE_DWELL * turbine.time_constant_s)
    turbine.rth_ratio = 1.0 / found.best if precise else math.nan
    # Bad: worse than what the limit allows for, beyond all doubt.
    most = max(found.high + found.doubt, _LEAST_COOLING)
    bad = most < turbine.cooling / tuning.alarm_ratio
    good = precise and found.best * (1.0 + tuning.alarm_ratio) / 2.0 > 1.0
    was_bad = turbine.bad_s > 0.0
    turbine.bad_s = turbine.bad_s + dt_s if bad else 0.0
    turbine.good_s = turbine.good_s + dt_s if good else 0.0
    if was_bad and turbine.bad_s >= _RAISE_DWELL * found.shortest_s:
        if turbine.settled or not has_cooling_fault(turbine):
            unsettle(turbine)
        turbine.confirmed, turbine.cooling, turbine.news = True, most, True
    elif has_cooling_fault(turbine) and precise:
        _follow_estimate(turbine, found)
        measured = turbine.confirmed or turbine.suspected
        if measured and turbine.good_s >= max(_CLEAR_DWELL * found.shortest_s, 5.0):
            _clear(turbine)
        elif found.high + found.doubt < 1.0 / tuning.alarm_ratio:
            turbine.confirmed = True
    elif abs(found.best - 1.0) < 0.05 and not turbine.learned and not math.isnan(found.time_constant_s):
        turbine.time_constant_s = found.time_constant_s


@kernel()
def judge_prediction(turbine: Record, dt_s: float, tuning: Tuning) -> None:
    """A learned baseline also catches a winding that stays above its prediction, however it got there."""
    idle_c = turbine.ambient_c + turbine.no_load_rise_k
    expected_k = turbine.expected_c - idle_c
    least_k = turbine.winding_c - idle_c - _PREDICTION_SIGMAS * turbine.residual_k
    loaded = expected_k > tuning.min_load**2 * turbine.load_rise_k
    above = loaded and least_k > tuning.alarm_ratio * expected_k and not has_cooling_fault(turbine)
    turbine.above_s = turbine.above_s + dt_s if above else 0.0
    if turbine.above_s > max(dt_s, _PREDICTION_DWELL * turbine.time_constant_s):
        unsettle(turbine)
        turbine.confirmed, turbine.cooling = True, max(expected_k / least_k, _LEAST_COOLING)


@kernel()
def _follow_estimate(turbine: Record, found: Estimate) -> None:
    """Move the limit only for a change that the estimate's own scatter does not explain."""
    cooling = min(max(found.best, _LEAST_COOLING), 1.0)
    deadband = max(_DEADBAND * cooling, (found.high - found.low) / 10.0, found.doubt * turbine.learned)
    if not turbine.settled or abs(cooling - turbine.cooling) > deadband:
        turbine.cooling, turbine.settled, turbine.news = cooling, True, True
    if not turbine.learned and not math.isnan(found.time_constant_s):
        turbine.time_constant_s = found.time_constant_s


@kernel()
def backstop(turbine: Record, dt_s: float, tuning: Tuning) -> None:
    """Acts on the hottest trusted sensor alone."""
    hottest_c = turbine.hottest_c
    ceiling_c = tuning.derate_c
    if not turbine.learning and not math.isnan(turbine.ambient_c):
        full_load_k = turbine.no_load_rise_k + turbine.load_rise_k + turbine.hot_spot_k
        ceiling_c = min(ceiling_c, turbine.ambient_c + full_load_k + 4.0 * turbine.residual_k)
    over_k = math.ceil((hottest_c - ceiling_c) / _BACKSTOP_STEP_K) * _BACKSTOP_STEP_K
    excess_k = max(min(turbine.excess_k, over_k + _BACKLASH_K), over_k, 0.0)
    turbine.news |= excess_k != turbine.excess_k
    turbine.excess_k = excess_k

    if math.isnan(turbine.recent_c):
        turbine.recent_c = turbine.winding_c
    turbine.recent_c += (turbine.winding_c - turbine.recent_c) * -math.expm1(-dt_s / 60.0)
    surging = over_k > 0.0 and turbine.winding_c - turbine.recent_c > _SURGE_K
    if surging and not turbine.learning and not has_cooling_fault(turbine):
        turbine.suspected = True
        unsettle(turbine)

    too_hot = hottest_c >= tuning.trip_c
    turbine.tripped = too_hot and turbine.too_hot_s > 0.0 and turbine.too_hot_s + dt_s >= _TRIP_DWELL_S
    turbine.news |= turbine.tripped
    turbine.too_hot_s = turbine.too_hot_s + dt_s if too_hot else 0.0
