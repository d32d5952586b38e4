"""What the other turbines tell about one: the air's temperature, and the residual that all of them share."""

import math

import numpy as np

from controller.health.thermal.sensors import MISSING_DWELL_S
from controller.health.thermal.state import Record, Records
from controller.model.arrays import Bools, Floats, kernel

LEAST_TURBINES = 3
"""Of two that differ, either may be right."""
_COLDEST_AIR_C, _WARMEST_AIR_C = -60.0, 70.0
_APART_K, _TOGETHER_K = 10.0, 5.0
_DRIFT_K_PER_S = 4.0 / 3600.0
_LONGEST_DOUBT_S = 24 * 3600.0
_SMOOTHING_S = 10.0


@kernel()
def _median(values: Floats, count: int) -> float:
    """Of the first `count`; NaN for too few."""
    if count < LEAST_TURBINES:
        return math.nan
    for k in range(1, count):  # An insertion sort compiles seconds faster than numpy's.
        value, place = values[k], k
        while place and values[place - 1] > value:
            values[place], place = values[place - 1], place - 1
        values[place] = value
    return float(values[(count - 1) // 2] + values[count // 2]) / 2.0


@kernel()
def farm_ambient_c(ambient_c: Floats, online: Bools) -> float:
    values, count = np.empty(len(ambient_c)), 0
    for i in range(len(ambient_c)):
        if online[i] and _COLDEST_AIR_C < ambient_c[i] < _WARMEST_AIR_C:
            values[count], count = ambient_c[i], count + 1
    return _median(values, count)


@kernel()
def read_ambient(turbine: Record, read_c: float, farm_c: float, running: bool, dt_s: float) -> bool:
    """Take the turbine's own reading, or the farm's if that one is bad. Returns whether there is either."""
    valid = _COLDEST_AIR_C < read_c < _WARMEST_AIR_C
    doubted = valid and _is_doubtful(turbine, read_c, farm_c)
    had_alarm = turbine.ambient_doubt_s >= MISSING_DWELL_S
    if valid and not doubted:
        turbine.ambient_doubt_s = 0.0
    elif (doubted and running) or (not valid and not math.isnan(farm_c)):
        # The sun can warm the sensor of a turbine that stands; that is no fault.
        turbine.ambient_doubt_s += dt_s
    turbine.news |= had_alarm != (turbine.ambient_doubt_s >= MISSING_DWELL_S)
    if valid:
        turbine.ambient_read_c = read_c
    air_c = read_c if valid and not doubted else farm_c
    if math.isnan(air_c):
        return False
    if math.isnan(turbine.ambient_c) or turbine.ambient_age_s > 3.0 * _SMOOTHING_S:
        turbine.ambient_c = air_c
    else:
        # Air changes slowly; smoothing keeps its sensor's noise out of the backstop.
        turbine.ambient_c += (air_c - turbine.ambient_c) * -math.expm1(-dt_s / _SMOOTHING_S)
    turbine.ambient_age_s = 0.0
    return True


@kernel()
def _is_doubtful(turbine: Record, read_c: float, farm_c: float) -> bool:
    """Far from the farm's; or, without neighbours, after a jump that no weather makes."""
    was_doubted = turbine.ambient_doubt_s > 0.0
    if not math.isnan(farm_c):
        return abs(read_c - farm_c) > (_TOGETHER_K if was_doubted else _APART_K)
    if math.isnan(turbine.ambient_read_c):
        return False  # Its first reading since the start.
    away_k = abs(read_c - turbine.ambient_c)
    if not was_doubted:
        if read_c > turbine.ambient_c and (turbine.suspect or turbine.confirmed):
            return False  # The warm winding bears the new reading out; the old one was the bad one.
        return bool(away_k > _APART_K + _DRIFT_K_PER_S * turbine.ambient_age_s)
    jumped_back = abs(turbine.ambient_read_c - turbine.ambient_c) - away_k > _APART_K
    return bool(away_k > _TOGETHER_K and not jumped_back and turbine.ambient_age_s < _LONGEST_DOUBT_S)


@kernel()
def share_residuals(turbines: Records, groups: int) -> None:
    """Give each turbine the median residual of its type. What they all show is weather, not a fault."""
    values = np.empty(len(turbines))
    for group in range(groups):
        count = 0
        for turbine in turbines:
            sound = turbine.learned and not (turbine.confirmed or turbine.coded)
            if turbine.group == group and sound and not math.isnan(turbine.predicted_c):
                values[count], count = turbine.winding_c - turbine.predicted_c, count + 1
        common_k = _median(values, count)
        for turbine in turbines:
            if turbine.group == group:
                turbine.common_k = common_k
