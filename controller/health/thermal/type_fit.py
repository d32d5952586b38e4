"""Whether the generator of a turbine's type may serve as its baseline.

A simulated generator follows its type. A real one seldom does, and would look faulty for ever. So the type is
believed only where this turbine, or most turbines of the type, have been seen to follow it. The others learn.
"""

import math

from controller.health.thermal import verdict
from controller.health.thermal.expectation import idle_c
from controller.health.thermal.resistance import Estimate
from controller.health.thermal.state import Record, Records, Tuning, TypeFit
from controller.model.arrays import kernel

_MATCH_K, _MATCH_SHARE = 2.0, 0.03
_MATCH_S = 600.0
"""A cold generator that warms up passes the type's temperature sooner than this."""
_LEAST_LOAD, _QUIET_LOAD = 0.01, 0.09
_QUIET_TIME_CONSTANTS = 2.0
_IDLE_HEAT_K, _MOST_RATIO = 10.0, 5.0


@kernel()
def compare(turbine: Record, load: float, dt_s: float) -> None:
    """Compare one reading with the type's steady temperature."""
    rise_k, steady_k = turbine.winding_c - idle_c(turbine), turbine.load_rise_k * load
    matches = load > _LEAST_LOAD and abs(rise_k - steady_k) < _MATCH_K + _MATCH_SHARE * steady_k
    turbine.matched_s = turbine.matched_s + dt_s if matches else 0.0
    proven = matches and (not turbine.compared or turbine.matched_s > max(_MATCH_S, 2.0 * dt_s))
    if proven and turbine.type_fit == TypeFit.UNKNOWN.value:
        turbine.type_fit = TypeFit.FITS.value
    turbine.compared = True

    # Poor cooling cannot keep a winding warm that has hardly any loss.
    if load > _QUIET_LOAD or turbine.quiet_s == 0.0:
        turbine.quiet_s, turbine.quiet_load_s, turbine.quiet_rise_k = 0.0, 0.0, rise_k
    if load <= _QUIET_LOAD:
        turbine.quiet_s, turbine.quiet_load_s = turbine.quiet_s + dt_s, turbine.quiet_load_s + load * dt_s
    if turbine.quiet_s > _QUIET_TIME_CONSTANTS * turbine.type_time_constant_s:
        most_k = _IDLE_HEAT_K + _MOST_RATIO * turbine.load_rise_k * turbine.quiet_load_s / turbine.quiet_s
        if rise_k > max(most_k, 0.85 * turbine.quiet_rise_k):
            distrust(turbine, TypeFit.WRONG.value)
        turbine.quiet_s = 0.0


@kernel()
def weigh_estimate(turbine: Record, found: Estimate, tuning: Tuning) -> None:
    """After the verdict on an estimate of R_th."""
    if turbine.type_fit == TypeFit.UNKNOWN.value and abs(turbine.rth_ratio - 1.0) < 0.05:
        turbine.type_fit = TypeFit.FITS.value
    turbine.was_hotter |= turbine.confirmed and not turbine.coded
    # A repair restores the cooling. Only a wrong baseline is too warm at one time and too cool at another.
    cooler = not math.isnan(turbine.rth_ratio) and found.low - found.doubt > tuning.alarm_ratio
    if turbine.was_hotter and cooler and not verdict.has_cooling_fault(turbine):
        distrust(turbine, TypeFit.WRONG.value)


@kernel()
def distrust(turbine: Record, fit: int) -> None:
    """Drop what was concluded from the type, and learn."""
    if turbine.type_fit != fit:
        turbine.type_fit, turbine.learning, turbine.complete_at_s = fit, True, math.nan
        verdict.clear(turbine)
        turbine.settled = False


@kernel()
def follow_majority(turbines: Records, groups: int) -> None:
    for group in range(groups):
        judged = fits = wrong = 0
        for turbine in turbines:
            if turbine.group == group and turbine.type_fit != TypeFit.UNKNOWN.value:
                judged += 1
                fits += turbine.type_fit == TypeFit.FITS.value
                wrong += turbine.type_fit == TypeFit.WRONG.value
        for turbine in turbines:
            if turbine.group == group and not turbine.learned:
                _follow(turbine, judged, fits, wrong)


@kernel()
def _follow(turbine: Record, judged: int, fits: int, wrong: int) -> None:
    if turbine.type_fit == TypeFit.UNKNOWN.value:
        # A cooling fault that no reading of the healthy generator went before proves nothing.
        if (turbine.confirmed or turbine.surged or turbine.excess_k > 0.0) and not turbine.coded:
            if 2 * fits > judged:
                turbine.type_fit = TypeFit.FITS.value
            else:
                distrust(turbine, TypeFit.HOTTER.value)
    elif 2 * wrong > judged and wrong > 1:
        distrust(turbine, TypeFit.WRONG.value)
    elif turbine.type_fit == TypeFit.HOTTER.value and 2 * fits >= judged:
        turbine.type_fit, turbine.learning, turbine.news = TypeFit.FITS.value, False, True
        turbine.complete_at_s = math.nan
    elif (
        turbine.type_fit == TypeFit.FITS.value
        and 3 * fits < judged
        and not verdict.has_cooling_fault(turbine)
    ):
        distrust(turbine, TypeFit.HOTTER.value)
