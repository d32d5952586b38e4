"""Which winding sensors to believe."""

import math

from controller.health.thermal.state import Record, Records, SensorFault, Tuning
from controller.model.arrays import Bools, Floats, kernel

COLDEST_C, HOTTEST_C = -60.0, 260.0
"""Beyond these a Pt100 is shorted or open."""
MISSING_DWELL_S = 5.0
_READMIT_S = 10.0
_STUCK_K = 6.0
"""A sensor is stuck when it stands still while the winding moves by this much."""
_GUST_SHARE = 0.1
"""Of the time constant. The load is averaged this long, or one gust would pass for the winding's state."""


@kernel()
def read_sensors(
    turbine: Record,
    sensors: Records,
    readings_c: Floats,
    fitted: Bools,
    load: float,
    dt_s: float,
    tuning: Tuning,
) -> None:
    """Judge each sensor, then set the turbine's mean and hottest temperature from the trusted ones."""
    any_moved = False
    for k in range(len(sensors)):
        any_moved |= COLDEST_C < readings_c[k] < HOTTEST_C and readings_c[k] != sensors[k].last_c
    _expect_movement(turbine, any_moved, load, dt_s)
    for k in range(len(sensors)):
        if fitted[k]:
            fault = _diagnose(turbine, sensors, readings_c, k, tuning)
            turbine.news |= _debounce(sensors[k], fault, dt_s)
    count, total, hottest = 0, 0.0, -math.inf
    for k in range(len(sensors)):
        if sensors[k].trusted:
            count, total, hottest = count + 1, total + readings_c[k], max(hottest, readings_c[k])
    if count != turbine.sensors_used:
        turbine.complete_at_s = math.nan  # The mean of other sensors is another signal.
    turbine.sensors_used = count
    turbine.winding_c = total / count if count else math.nan
    turbine.hottest_c = hottest if count else math.nan
    turbine.blind_s = 0.0 if count else turbine.blind_s + dt_s
    blind = count == 0 and (turbine.blind or turbine.blind_s >= MISSING_DWELL_S)
    turbine.news |= blind != turbine.blind
    turbine.blind = blind


@kernel()
def _expect_movement(turbine: Record, any_moved: bool, load: float, dt_s: float) -> None:
    """Steady values are no fault in themselves: only a change of load says that they should have moved."""
    lag_s = turbine.time_constant_s if turbine.time_constant_s > 0.0 else turbine.type_time_constant_s
    young = turbine.mean_load_s < _GUST_SHARE * lag_s
    if dt_s > 0.0 and not math.isnan(load):
        turbine.mean_load_s = min(turbine.mean_load_s + dt_s, _GUST_SHARE * lag_s)
        turbine.mean_load += (load - turbine.mean_load) * min(dt_s / turbine.mean_load_s, 1.0)
        due_k = turbine.load_rise_k * (load - turbine.still_mean_load)
        turbine.overdue_k += (due_k - turbine.overdue_k) * -math.expm1(-dt_s / lag_s)
    if any_moved or young:
        turbine.still_mean_load, turbine.overdue_k = turbine.mean_load, 0.0
    if any_moved or math.isnan(turbine.still_load):
        turbine.still_load = load


@kernel()
def _diagnose(turbine: Record, sensors: Records, readings_c: Floats, k: int, tuning: Tuning) -> int:
    sensor, value = sensors[k], readings_c[k]
    if not COLDEST_C < value < HOTTEST_C:
        return SensorFault.NO_READING.value
    others, low, high = _others(sensors, readings_c, k)
    if value != sensor.last_c:
        _note_step(turbine, sensor, value)
        sensor.others_c = (low + high) / 2
    elif (
        (sensor.fault == SensorFault.STUCK.value and sensor.sound_s == 0.0)
        or (
            others > 0
            and abs((low + high) / 2 - sensor.others_c) > _STUCK_K
            and _all_moved(sensors, readings_c, k)
        )
        or abs(turbine.overdue_k) > 2 * _STUCK_K
    ):
        return SensorFault.STUCK.value
    was_out = sensor.fault == SensorFault.DISAGREES.value
    allowed_k = tuning.sensor_spread_k * (0.6 if was_out else 1.0)
    if others == 0:
        disagrees = was_out
    elif others == 1:
        # Of two that differ, either may be right, and only the hotter is safe to believe.
        disagrees = low - value > allowed_k or (was_out and value - high > allowed_k)
    else:
        apart_k = max(low - value, value - high)
        disagrees = apart_k > allowed_k and (value < low or high - low < apart_k)
    return SensorFault.DISAGREES.value if disagrees else SensorFault.NONE.value


@kernel()
def _others(sensors: Records, readings_c: Floats, k: int) -> tuple[int, float, float]:
    """How many other sensors are in use, and their lowest and highest reading."""
    count, low, high = 0, math.inf, -math.inf
    for other in range(len(sensors)):
        value = readings_c[other]
        if other != k and sensors[other].fault == SensorFault.NONE.value and COLDEST_C < value < HOTTEST_C:
            count, low, high = count + 1, min(low, value), max(high, value)
    return count, low, high


@kernel()
def _all_moved(sensors: Records, readings_c: Floats, k: int) -> bool:
    """Whether two other sensors witness the move. One alone may be the one that is wrong."""
    others, low, high = _others(sensors, readings_c, k)
    then_c = sensors[k].others_c
    return bool(others > 1 and (low - then_c > _STUCK_K / 2 or then_c - high > _STUCK_K / 2))


@kernel()
def _note_step(turbine: Record, sensor: Record, value: float) -> None:
    """Steps, and differences between steps, are multiples of the sensor's resolution."""
    step_k = abs(value - sensor.last_c)
    for size_k in (step_k, abs(step_k - sensor.last_step_k)):
        if 1e-4 < size_k < turbine.resolution_k:
            turbine.resolution_k = size_k
    sensor.last_c, sensor.last_step_k = value, step_k


@kernel()
def _debounce(sensor: Record, fault: int, dt_s: float) -> bool:
    """A doubtful sensor is left out at once and taken back slowly. Returns whether its fault changed."""
    before = sensor.fault
    missing = fault == SensorFault.NO_READING.value
    sensor.missing_s = sensor.missing_s + dt_s if missing else 0.0
    if fault == SensorFault.NONE.value:
        sensor.sound_s += dt_s
        if sensor.sound_s >= _READMIT_S:
            sensor.fault = fault
    else:
        sensor.sound_s = 0.0
        if not missing or sensor.missing_s >= MISSING_DWELL_S:
            sensor.fault = fault
    sensor.trusted = fault == SensorFault.NONE.value and sensor.fault == fault
    return bool(sensor.fault != before)
