"""Judges a learned baseline's residuals, which fans and weather move by several kelvin for hours.

Readings are averaged into blocks of ten minutes, so one a second and one in ten minutes are judged alike. Two
cumulative sums (CUSUM) ask whether the load rise is above a reference. The *rise* test adds up the residual
itself. The *response* test first takes off most of the block before, which removes the slow wander and leaves
how strongly the winding answers a change of load. Each runs once for a suspicion and once for a fault.

The constants were chosen on a real fleet; docs/validation/protection.md says how.
"""

import math

from controller.health.thermal import verdict
from controller.health.thermal.expectation import MOST_WEATHER_K, doubt_k, is_exact
from controller.health.thermal.state import Record, Tuning
from controller.model.arrays import kernel

_BLOCK_S = 600.0
_MOST_BLOCKS = 6.0
"""A row of a daily export counts for no more."""
_PERSISTENCE = 0.9
"""Of a healthy residual, from one block to the next."""
_LEAST_SCATTER = 0.05
"""Of the load rise. A baseline that fitted more closely is still not trusted more."""
_MOST_FAULT_MARGIN = 0.15
"""A fault's reference is this far above `alarm_ratio`, or less for a baseline that fits closely."""
_WEATHER_BLOCKS = 18.0

# What a score needs to reach 1, in scatters × blocks, and how many scatters of residual it ignores.
_FAULT_RISE, _FAULT_RISE_ALONE, _FAULT_RESPONSE = (95.0, 0.0), (28.0, 1.0), (12.0, 0.0)
_SUSPECT_RISE, _SUSPECT_RISE_ALONE, _SUSPECT_RESPONSE = (70.0, 0.3), (50.0, 0.6), (15.0, 0.5)
_MOST_STEP = 0.25
"""No single block raises or clears a verdict."""
_CLEAR_SCORE = 0.15
_CLEAR_BLOCKS = 42.0
"""A verdict also clears when this many blocks above half load have not renewed it."""
_HALF_LOAD = 0.25
_RATIO_BLOCKS = 24.0
"""The estimate of R_th remembers this many blocks at half load, and fewer at more."""
_SETTLE_BLOCKS = 9.0


@kernel()
def restart(turbine: Record) -> None:
    _open_block(turbine)
    turbine.before_k = math.nan


@kernel()
def _open_block(turbine: Record) -> None:
    turbine.block_s = turbine.block_k = turbine.block_load = 0.0
    turbine.block_common_k = turbine.block_alone_s = 0.0


@kernel()
def looks_healthy(turbine: Record) -> bool:
    return bool(max(turbine.suspect_rise, turbine.suspect_response) < _CLEAR_SCORE)


@kernel()
def add_sample(turbine: Record, dt_s: float, tuning: Tuning) -> None:
    turbine.block_s += dt_s
    turbine.block_k += (turbine.winding_c - turbine.expected_c - doubt_k(turbine, turbine.lagged_load)) * dt_s
    turbine.block_load += turbine.lagged_load * dt_s
    if math.isnan(turbine.common_k):
        turbine.block_alone_s += dt_s
    else:
        turbine.block_common_k += turbine.common_k * dt_s
    blocks = turbine.block_s / min(_BLOCK_S, turbine.time_constant_s / 2.0)
    if blocks > 0.99:
        _judge_block(turbine, min(blocks, _MOST_BLOCKS), tuning)
        _open_block(turbine)


@kernel()
def _judge_block(turbine: Record, blocks: float, tuning: Tuning) -> None:
    residual_k, load = turbine.block_k / turbine.block_s, turbine.block_load / turbine.block_s
    common_k, alone = turbine.block_common_k / turbine.block_s, turbine.block_alone_s > turbine.block_s / 2.0
    turbine.weather_k += (common_k - turbine.weather_k) * blocks / _WEATHER_BLOCKS
    # The response test takes off only the slow part: the neighbours' gusts are not this turbine's.
    own_k = residual_k - turbine.weather_k
    if load > verdict.least_load(turbine, tuning) and not math.isnan(turbine.before_k):
        loaded = blocks if load > min(_HALF_LOAD, 0.8 * turbine.cooling) else 0.0
        suspect = tuning.alarm_ratio - 1.0
        fault = suspect + min(_MOST_FAULT_MARGIN, 2.0 * turbine.residual_k / turbine.load_rise_k)

        test = _SUSPECT_RISE_ALONE if alone else _SUSPECT_RISE
        step = _rise(turbine, residual_k - min(common_k, MOST_WEATHER_K), load, suspect, test) * blocks
        turbine.suspect_rise = _scored(turbine.suspect_rise, step)
        step = _response(turbine, own_k, load, blocks, suspect, _SUSPECT_RESPONSE)
        turbine.suspect_response = _scored(turbine.suspect_response, step)
        _judge_suspicion(turbine, loaded)

        if not is_exact(turbine):
            test = _FAULT_RISE_ALONE if alone else _FAULT_RISE
            step = _rise(turbine, residual_k - common_k, load, fault, test) * blocks
            turbine.fault_rise = _scored(turbine.fault_rise, step)
            step = _response(turbine, own_k, load, blocks, fault * 4.0 / 3.0, _FAULT_RESPONSE)
            turbine.fault_response = _scored(turbine.fault_response, step)
            _judge_fault(turbine, loaded)
            _estimate(turbine, residual_k - common_k, load, blocks, tuning)
    turbine.before_k, turbine.before_load = own_k, load


@kernel()
def _excess(turbine: Record, residual_k: float, load: float, reference: float) -> float:
    """The residual beyond that of a load rise of 1 + `reference` times the baseline's, in scatters."""
    scatter_k = max(turbine.residual_k, _LEAST_SCATTER * turbine.load_rise_k)
    return float((residual_k - reference * turbine.load_rise_k * load) / scatter_k)


@kernel()
def _rise(
    turbine: Record, residual_k: float, load: float, reference: float, test: tuple[float, float]
) -> float:
    return (_excess(turbine, residual_k, load, reference) - test[1]) / test[0]


@kernel()
def _response(
    turbine: Record,
    residual_k: float,
    load: float,
    blocks: float,
    reference: float,
    test: tuple[float, float],
) -> float:
    kept = _PERSISTENCE**blocks
    now = _excess(turbine, residual_k, load, reference) - test[1]
    before = _excess(turbine, turbine.before_k, turbine.before_load, reference) - test[1]
    return float((1.0 - kept * turbine.before_load / load) * (now - kept * before) / (1.0 - kept) / test[0])


@kernel()
def _scored(score: float, step: float) -> float:
    return min(max(score + min(max(step, -2.0 * _MOST_STEP), _MOST_STEP), 0.0), 1.0)


@kernel()
def _judge_suspicion(turbine: Record, loaded: float) -> None:
    score = max(turbine.suspect_rise, turbine.suspect_response)
    turbine.suspect_idle = 0.0 if score == 1.0 else turbine.suspect_idle + loaded
    if score == 1.0 and not turbine.suspect:
        turbine.suspect, turbine.news = True, True
    elif turbine.suspect and (score < _CLEAR_SCORE or turbine.suspect_idle >= _CLEAR_BLOCKS):
        verdict.clear_suspicion(turbine)


@kernel()
def _judge_fault(turbine: Record, loaded: float) -> None:
    score = max(turbine.fault_rise, turbine.fault_response)
    turbine.fault_idle = 0.0 if score == 1.0 else turbine.fault_idle + loaded
    if score == 1.0 and not turbine.confirmed:
        turbine.confirmed, turbine.news = True, True
    elif (turbine.confirmed or turbine.surged) and (
        score < _CLEAR_SCORE or turbine.fault_idle >= _CLEAR_BLOCKS
    ):
        verdict.clear(turbine)
        # Half of the suspicion stays: too little for an alarm, and too much to learn from.
        turbine.suspect = False
        turbine.suspect_rise, turbine.suspect_response = (
            turbine.suspect_rise / 2.0,
            turbine.suspect_response / 2.0,
        )


@kernel()
def _estimate(turbine: Record, residual_k: float, load: float, blocks: float, tuning: Tuning) -> None:
    """R_th over its baseline, and from it a fault's limit. It rises again as soon as the winding allows."""
    weight = min(blocks * load / _HALF_LOAD / _RATIO_BLOCKS, 0.5)
    turbine.ratio_sum += (residual_k / (turbine.load_rise_k * load) - turbine.ratio_sum) * weight
    turbine.ratio_load += (load - turbine.ratio_load) * weight
    turbine.ratio_weight += (1.0 - turbine.ratio_weight) * weight
    turbine.ratio_blocks += blocks
    if turbine.ratio_blocks < _SETTLE_BLOCKS:
        return
    turbine.rth_ratio = 1.0 + turbine.ratio_sum / turbine.ratio_weight
    if verdict.has_cooling_fault(turbine):
        # Without a code, what the scatter could explain costs no energy.
        slack = 0.5 * turbine.residual_k * turbine.ratio_weight / (turbine.load_rise_k * turbine.ratio_load)
        ratio = turbine.rth_ratio if turbine.coded else max(turbine.rth_ratio - slack, tuning.alarm_ratio)
        verdict.settle(turbine, 1.0 / max(ratio, 1.0), 0.03 * turbine.cooling)
