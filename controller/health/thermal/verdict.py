"""A cooling fault and its limit. A doubt costs an alarm, and only heat costs energy."""

import math

from controller.health.thermal.resistance import Estimate
from controller.health.thermal.state import Record, Tuning
from controller.model.arrays import kernel

_SETTLED_WITHIN = 0.18
"""Of the cooling, at five sigmas; the limit goes with its square root."""
_MOST_DOUBT = 0.2
_DEADBAND = 0.008
_LEAST_COOLING = 0.02
_SETTLE_DWELL, _RAISE_DWELL, _CLEAR_DWELL = 0.02, 0.1, 0.25
"""In time constants."""
_BACKSTOP_BAND_K = 20.0
"""This far above its ceiling, the backstop would take all power away."""
_BACKSTOP_LEAST = 0.2


@kernel()
def has_cooling_fault(turbine: Record) -> bool:
    return bool(turbine.confirmed or turbine.surged or turbine.coded)


@kernel()
def limit_share(turbine: Record, tuning: Tuning) -> float:
    """The limit, as a share of rated power."""
    share = math.sqrt(min(turbine.cooling, 1.0))
    caution = 1.0 if turbine.blind or (turbine.coded and not turbine.settled) else turbine.caution
    share = min(share, share * (1.0 - caution) + tuning.cautious_share * caution)
    return float(share * max(1.0 - turbine.excess_k / _BACKSTOP_BAND_K, _BACKSTOP_LEAST))


@kernel()
def least_load(turbine: Record, tuning: Tuning) -> float:
    """The least that gets a verdict. A limit must not take away the load that would clear it."""
    return min(tuning.min_load, 0.9 * limit_share(turbine, tuning)) ** 2


@kernel()
def unsettle(turbine: Record) -> None:
    """The generator has changed, so samples from before now say nothing of it."""
    turbine.settled, turbine.news = False, True
    turbine.sampled_at_s = math.nan
    turbine.ratio_sum = turbine.ratio_load = turbine.ratio_weight = turbine.ratio_blocks = 0.0


@kernel()
def settle(turbine: Record, cooling: float, deadband: float) -> None:
    """Move the limit only for a change that the estimate's own scatter does not explain."""
    cooling = min(max(cooling, _LEAST_COOLING), 1.0)
    if not turbine.settled or abs(cooling - turbine.cooling) > deadband:
        turbine.cooling, turbine.settled, turbine.caution, turbine.news = cooling, True, 0.0, True


@kernel()
def follow_code(turbine: Record) -> None:
    if turbine.coded and not turbine.was_coded and not turbine.confirmed:
        unsettle(turbine)
    elif turbine.was_coded and not has_cooling_fault(turbine):
        clear(turbine)
    turbine.was_coded = turbine.coded


@kernel()
def clear(turbine: Record) -> None:
    turbine.confirmed, turbine.surged, turbine.news = False, False, True
    turbine.cooling, turbine.caution, turbine.fault_s = 1.0, 0.0, 0.0
    turbine.fault_rise = turbine.fault_response = 0.0


@kernel()
def clear_suspicion(turbine: Record) -> None:
    turbine.news |= turbine.suspect
    turbine.suspect, turbine.suspect_rise, turbine.suspect_response = False, 0.0, 0.0


@kernel()
def judge_estimate(turbine: Record, found: Estimate, dt_s: float, tuning: Tuning) -> None:
    """Raise, follow or clear a fault from the interval that resistance.py gives."""
    precise = _is_precise(turbine, found, dt_s)
    turbine.rth_ratio = 1.0 / found.best if precise else math.nan
    # Bad: worse than what the limit allows for, beyond all doubt.
    most = max(found.high + found.doubt, _LEAST_COOLING)
    bad = most < turbine.cooling / tuning.alarm_ratio
    good = precise and found.best * (1.0 + tuning.alarm_ratio) / 2.0 > 1.0
    was_bad = turbine.bad_s > 0.0
    turbine.bad_s = turbine.bad_s + dt_s if bad else 0.0
    turbine.good_s = turbine.good_s + dt_s if good else 0.0
    measured = turbine.confirmed or turbine.surged
    if was_bad and turbine.bad_s >= _RAISE_DWELL * found.shortest_s:
        if turbine.settled or not has_cooling_fault(turbine):
            unsettle(turbine)
        turbine.confirmed, turbine.cooling, turbine.news = True, most, True
    elif has_cooling_fault(turbine) and precise:
        scatter = max((found.high - found.low) / 10.0, found.doubt * turbine.learned)
        settle(turbine, found.best, max(_DEADBAND * min(found.best, 1.0), scatter))
        _note_time_constant(turbine, found)
        if measured and turbine.good_s >= max(_CLEAR_DWELL * found.shortest_s, 5.0):
            clear(turbine)
            turbine.expected_c = turbine.winding_c
        elif most < 1.0 / tuning.alarm_ratio:
            turbine.confirmed = True
    elif measured and found.low - found.doubt > turbine.cooling * tuning.alarm_ratio:
        # The estimate is still wide, but even its worst case allows more power: try that.
        turbine.cooling, turbine.news = min(found.low - found.doubt, 1.0), True
    elif abs(found.best - 1.0) < 0.05:
        _note_time_constant(turbine, found)


@kernel()
def _is_precise(turbine: Record, found: Estimate, dt_s: float) -> bool:
    widest = 2.0 * _SETTLED_WITHIN * found.best + 2.0 * found.doubt * turbine.learned
    narrow = found.high - found.low < widest and found.doubt < _MOST_DOUBT * found.best
    turbine.precise_s = turbine.precise_s + dt_s if narrow else 0.0
    return bool(turbine.precise_s > max(dt_s, _SETTLE_DWELL * turbine.time_constant_s))


@kernel()
def _note_time_constant(turbine: Record, found: Estimate) -> None:
    if not turbine.learned and not math.isnan(found.time_constant_s):
        turbine.time_constant_s = found.time_constant_s
