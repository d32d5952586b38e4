"""One cycle of the thermal watch, for every turbine: read, expect, compare with the neighbours, judge."""

import math

from controller.health.thermal import (
    backstop,
    baseline,
    expectation,
    neighbours,
    residuals,
    resistance,
    type_fit,
    verdict,
)
from controller.health.thermal.sensors import MISSING_DWELL_S, read_sensors
from controller.health.thermal.state import Record, Records, Tuning, TypeFit
from controller.model.arrays import Bools, Floats, kernel

INSULATION_CLASS_C = 155.0
HALVING_K = 10.0
_RUNNING_LOAD = 1e-4
_LONGEST_STEP = 1.5
"""In the turbine's usual intervals. Anything longer is a gap, unless it is only seconds:"""
_MISSED_POLLS_S, _LONGEST_GAP_S = 3.5, 60.0
"""For the fit of R_th, and for the expected temperature."""
_SLOWEST_REFRESH_S = 20.0
"""A PLC may repeat its values for this long."""
_FROZEN_S = 500.0
"""A SCADA that has lost a turbine may repeat its last row for hours."""


@kernel()
def step(
    turbines: Records,
    sensors: Records,
    windows: Records,
    candidates: Records,
    groups: int,
    taken_s: Floats,
    online: Bools,
    fitted: Bools,
    winding_c: Floats,
    ambient_c: Floats,
    load: Floats,
    tuning: Tuning,
) -> None:
    farm_c = neighbours.farm_ambient_c(ambient_c, online)
    for i, turbine in enumerate(turbines):
        verdict.follow_code(turbine)
        turbine.hottest_c = turbine.winding_c = turbine.predicted_c = turbine.expected_hottest_c = math.nan
        turbine.step_s = 0.0
        if online[i] and not turbine.sensorless:
            dt_s = _tick(turbine, taken_s[i])
            read_sensors(turbine, sensors[i], winding_c[i], fitted[i], load[i], dt_s, tuning)
            has_air = neighbours.read_ambient(turbine, ambient_c[i], farm_c, load[i] > _RUNNING_LOAD, dt_s)
            _note_missing(turbine, has_air and not math.isnan(load[i]), dt_s)
            if turbine.sensors_used:
                _follow_temperature(turbine, dt_s, tuning)
                if has_air and not math.isnan(load[i]):
                    _model(turbine, windows[i], candidates[i], load[i], tuning)
    neighbours.share_residuals(turbines, groups)
    for i, turbine in enumerate(turbines):
        if turbine.step_s > 0.0 and not turbine.learning:
            _judge(turbine, windows[i], candidates[i], tuning)
        elif math.isnan(turbine.expected_hottest_c):
            turbine.rth_ratio = math.nan
    type_fit.follow_majority(turbines, groups)


@kernel()
def _tick(turbine: Record, time_s: float) -> float:
    """The time to count since the turbine's own last reading. A gap counts as one usual interval."""
    dt_s, turbine.seen_at_s = time_s - turbine.seen_at_s, time_s
    if not dt_s > 0.0:
        return 0.0
    turbine.ambient_age_s += dt_s
    usual_s = turbine.interval_s if turbine.interval_s > 0.0 else dt_s
    # It grows slowly, so that a run of gaps does not pass for the usual.
    turbine.interval_s = min(max(dt_s, usual_s / 1.2), usual_s * 1.02)
    dt_s = dt_s if dt_s <= max(_LONGEST_STEP * turbine.interval_s, _MISSED_POLLS_S) else turbine.interval_s
    if verdict.has_cooling_fault(turbine):
        turbine.news |= _spoken(turbine.fault_s + dt_s) != _spoken(turbine.fault_s)
        turbine.fault_s += dt_s
    return float(dt_s)


@kernel()
def _spoken(duration_s: float) -> float:
    """A duration, rounded down to the unit in which the evidence gives it."""
    unit_s = (
        1.0 if duration_s < 120 else 60.0 if duration_s < 7200 else 3600.0 if duration_s < 172800 else 86400.0
    )
    return duration_s // unit_s * unit_s


@kernel()
def _note_missing(turbine: Record, complete: bool, dt_s: float) -> None:
    was_long = turbine.unmodelled_s >= MISSING_DWELL_S
    turbine.unmodelled_s = 0.0 if complete else turbine.unmodelled_s + dt_s
    turbine.news |= was_long != (turbine.unmodelled_s >= MISSING_DWELL_S)


@kernel()
def _follow_temperature(turbine: Record, dt_s: float, tuning: Tuning) -> None:
    turbine.insulation_h += dt_s / 3600.0 * 2.0 ** ((turbine.hottest_c - INSULATION_CLASS_C) / HALVING_K)
    backstop.watch_heat(turbine, dt_s, tuning)
    backstop.watch_trip(turbine, dt_s, tuning)


@kernel()
def _model(turbine: Record, windows: Records, candidates: Records, load: float, tuning: Tuning) -> None:
    """Take one step from the last complete reading: learn, or advance the expected temperature."""
    dt_s, turbine.complete_at_s = turbine.seen_at_s - turbine.complete_at_s, turbine.seen_at_s
    if dt_s != 0.0:
        unbroken = 0.0 < dt_s <= max(_LONGEST_STEP * turbine.interval_s, _LONGEST_GAP_S)
        was_frozen = _is_frozen(turbine)
        _note_repeats(turbine, load, dt_s if unbroken else 0.0)
        if not turbine.learned and (not turbine.learning or turbine.type_fit == TypeFit.HOTTER.value):
            type_fit.compare(turbine, load, dt_s if unbroken else 0.0)
        if unbroken and not was_frozen and _can_model(turbine, load, tuning):
            # Over a step of hours, as between daily means, the earlier load is long forgotten.
            _advance(
                turbine, candidates, load if dt_s > 7200.0 else (load + turbine.last_load) / 2.0, dt_s, tuning
            )
        else:
            resistance.restart(windows, turbine, load)
            expectation.restart(turbine)
            residuals.restart(turbine)
            baseline.restart(candidates, turbine.winding_c)
        turbine.last_c, turbine.last_load = turbine.winding_c, load
    if not turbine.learning:
        turbine.expected_hottest_c = expectation.expected_hottest_c(turbine)


@kernel()
def _note_repeats(turbine: Record, load: float, dt_s: float) -> None:
    if turbine.winding_c == turbine.last_c:
        turbine.held_s += dt_s
        turbine.repeated_s = turbine.repeated_s + dt_s if load == turbine.last_load else 0.0
        return
    # A temperature that waits and then jumps by several of its steps is renewed less often than it is read.
    if (
        turbine.held_s < _SLOWEST_REFRESH_S
        and abs(turbine.winding_c - turbine.last_c) > 2.5 * turbine.resolution_k
    ):
        turbine.age_s = max(turbine.held_s - turbine.repeated_s, 0.9 * turbine.age_s)
    turbine.held_s = turbine.repeated_s = 0.0


@kernel()
def _can_model(turbine: Record, load: float, tuning: Tuning) -> bool:
    # The no-load rise is that of a generator that turns; a standing one cools below it.
    stood = min(load, turbine.last_load) < _RUNNING_LOAD and (
        turbine.learning or turbine.no_load_rise_k > 2.0
    )
    unfit_to_learn = turbine.learning and (turbine.coded or turbine.hottest_c > tuning.derate_c)
    return not (stood or _is_frozen(turbine) or unfit_to_learn)


@kernel()
def _is_frozen(turbine: Record) -> bool:
    """A simulated generator without noise does stand still."""
    return bool(turbine.repeated_s > _FROZEN_S and (turbine.learning or not expectation.is_exact(turbine)))


@kernel()
def _advance(turbine: Record, candidates: Records, load: float, dt_s: float, tuning: Tuning) -> None:
    turbine.step_s = dt_s
    if not turbine.learning:
        expectation.advance(turbine, load, dt_s)
    if turbine.learning or turbine.learned:
        baseline.add_sample(turbine, candidates, load, dt_s, tuning)
    if turbine.learning:
        turbine.step_s = 0.0
        baseline.accept_new(turbine, candidates, tuning)


@kernel()
def _judge(turbine: Record, windows: Records, candidates: Records, tuning: Tuning) -> None:
    exact = expectation.is_exact(turbine)
    if exact:
        _fit_resistance(turbine, windows, tuning)
    else:
        turbine.sampled_at_s = math.nan
    if (turbine.confirmed or turbine.surged) and not turbine.settled and (exact or turbine.caution):
        backstop.set_caution(turbine, turbine.step_s)
    if not turbine.learned:
        return
    if exact and verdict.has_cooling_fault(turbine):
        verdict.clear_suspicion(turbine)
    else:
        residuals.add_sample(turbine, turbine.step_s, tuning)
    if turbine.suspect or verdict.has_cooling_fault(turbine) or turbine.excess_k > 0.0:
        baseline.discard_new(turbine, candidates)
    elif residuals.looks_healthy(turbine):
        baseline.accept_new(turbine, candidates, tuning)


@kernel()
def _fit_resistance(turbine: Record, windows: Records, tuning: Tuning) -> None:
    load, dt_s = turbine.last_load, turbine.seen_at_s - turbine.sampled_at_s
    if turbine.step_s > max(_LONGEST_STEP * turbine.interval_s, _MISSED_POLLS_S) or math.isnan(dt_s):
        resistance.restart(windows, turbine, load)
        return
    if 0.0 < turbine.repeated_s < _SLOWEST_REFRESH_S:
        return  # The PLC has not renewed its values.
    resistance.add_sample(windows, turbine, load, dt_s)
    # Temperatures that have not answered a change of load may be frozen: they neither raise nor clear.
    if abs(load - turbine.still_load) < 0.05:
        found = resistance.estimate(windows, turbine, verdict.least_load(turbine, tuning))
        verdict.judge_estimate(turbine, found, dt_s, tuning)
        if not turbine.learned:
            type_fit.weigh_estimate(turbine, found, tuning)
    else:
        turbine.rth_ratio = math.nan
