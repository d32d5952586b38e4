"""One cycle of the thermal watch, for every turbine."""

import math

from controller.health.thermal import baseline, resistance, verdict
from controller.health.thermal.sensors import MISSING_DWELL_S, read_sensors
from controller.health.thermal.state import Record, Records, Tuning
from controller.model.arrays import Bools, Floats, kernel

INSULATION_CLASS_C = 155.0
HALVING_K = 10.0
_RUNNING_LOAD = 1e-4
_LONGEST_STEP = 1.5
"""In usual intervals; anything longer is a gap, unless it is only seconds."""
_MISSED_POLLS_S = 3.5


@kernel()
def step(
    turbines: Records,
    sensors: Records,
    windows: Records,
    candidates: Records,
    taken_s: Floats,
    interval_s: float,
    online: Bools,
    fitted: Bools,
    winding_c: Floats,
    ambient_c: Floats,
    load: Floats,
    tuning: Tuning,
) -> None:
    longest_s = max(_LONGEST_STEP * interval_s, _MISSED_POLLS_S)
    for i, turbine in enumerate(turbines):
        verdict.follow_code(turbine)
        turbine.rth_ratio = turbine.hottest_c = turbine.winding_c = turbine.predicted_c = math.nan
        if not online[i]:
            continue
        time_s = taken_s[i]
        dt_s = time_s - turbine.seen_at_s
        dt_s = dt_s if 0.0 <= dt_s <= longest_s else interval_s
        turbine.seen_at_s = time_s
        read_sensors(turbine, sensors[i], winding_c[i], fitted, load[i], dt_s, tuning)
        complete = _note_missing(turbine, ambient_c[i], load[i], dt_s)
        if verdict.has_cooling_fault(turbine):
            turbine.news |= _spoken(turbine.fault_s + dt_s) != _spoken(turbine.fault_s)
            turbine.fault_s += dt_s
        if turbine.sensors_used == 0:
            continue
        turbine.insulation_h += dt_s / 3600.0 * 2.0 ** ((turbine.hottest_c - INSULATION_CLASS_C) / HALVING_K)
        verdict.backstop(turbine, dt_s, tuning)
        since_s = time_s - turbine.sampled_at_s
        if complete and since_s != 0.0:
            turbine.sampled_at_s = time_s
            since_s = since_s if 0.0 < since_s <= longest_s else math.nan
            _model(turbine, windows[i], candidates[i], since_s, load[i], tuning)
            turbine.sample_load, turbine.sample_c = load[i], turbine.winding_c


@kernel()
def _spoken(duration_s: float) -> float:
    """A duration, rounded down to the unit in which the evidence gives it."""
    unit_s = (
        1.0 if duration_s < 120 else 60.0 if duration_s < 7200 else 3600.0 if duration_s < 172800 else 86400.0
    )
    return duration_s // unit_s * unit_s


@kernel()
def _note_missing(turbine: Record, ambient_c: float, load: float, dt_s: float) -> bool:
    """Returns whether ambient and load are both there."""
    turbine.blind_s = turbine.blind_s + dt_s if turbine.sensors_used == 0 else 0.0
    blind = turbine.sensors_used == 0 and (turbine.blind or turbine.blind_s >= MISSING_DWELL_S)
    turbine.news |= blind != turbine.blind
    turbine.blind = blind
    has_ambient = -60.0 < ambient_c < 70.0
    if has_ambient:
        # Air changes slowly; smoothing keeps its sensor's noise out of the backstop.
        weight = 1.0 if math.isnan(turbine.ambient_c) else -math.expm1(-dt_s / 10.0)
        turbine.ambient_c = (
            ambient_c if weight == 1.0 else turbine.ambient_c + (ambient_c - turbine.ambient_c) * weight
        )
    complete = has_ambient and not math.isnan(load)
    was_long = turbine.unmodelled_s >= MISSING_DWELL_S
    turbine.unmodelled_s = 0.0 if complete else turbine.unmodelled_s + dt_s
    turbine.news |= was_long != (turbine.unmodelled_s >= MISSING_DWELL_S)
    return complete


@kernel()
def _model(
    turbine: Record, windows: Records, candidates: Records, dt_s: float, load: float, tuning: Tuning
) -> None:
    """Take one step from the last sample; `dt_s` is NaN after a gap."""
    # The no-load rise is that of a generator that turns; a standing one cools below it.
    stood = min(load, turbine.sample_load) < _RUNNING_LOAD and (
        turbine.learning or turbine.no_load_rise_k > 2.0
    )
    unfit_to_learn = turbine.learning and (turbine.coded or turbine.excess_k > 0.0)
    if math.isnan(dt_s) or stood or unfit_to_learn:
        turbine.samples = 0
        turbine.precise_s = turbine.above_s = turbine.bad_s = turbine.good_s = 0.0
        turbine.expected_c = turbine.winding_c
        resistance.restart(windows, turbine.winding_c)
        baseline.restart(candidates, turbine.winding_c)
        return
    turbine.samples += 1
    # Over a step of hours, as between daily means, the earlier load is long forgotten.
    mean_load = load if dt_s > 7200.0 else (load + turbine.sample_load) / 2.0
    if turbine.learning:
        baseline.add_sample(turbine, candidates, mean_load, dt_s)
        if turbine.learned_s >= tuning.learn_s:
            baseline.adopt(turbine, candidates)
        return
    steady_c = turbine.ambient_c + turbine.no_load_rise_k + turbine.load_rise_k * mean_load
    turbine.expected_c += (steady_c - turbine.expected_c) * -math.expm1(-dt_s / turbine.time_constant_s)
    turbine.predicted_c = turbine.expected_c
    resistance.add_sample(windows, turbine, load, dt_s)
    # Temperatures that have not answered a change of load may be frozen: they neither raise nor clear.
    if abs(load - turbine.still_load) < 0.05:
        if turbine.learned:
            verdict.judge_prediction(turbine, dt_s, tuning)
        least_load = min(tuning.min_load, 0.9 * verdict.limit_share(turbine, tuning)) ** 2
        verdict.judge_cooling(turbine, resistance.estimate(windows, turbine, least_load), dt_s, tuning)
