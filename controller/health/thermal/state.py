"""The thermal watch's memory: one record a turbine, which the compiled kernels change in place.

"Rise" is the winding's temperature over ambient. "Load" is (I / I_rated)². "Cooling" is the baseline's R_th
over the present one: 1 when healthy, and also the load that heats the winding as healthy full load does.
"""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from controller.model.snapshot import WINDING_SENSORS

Record: TypeAlias = Any
"""One element of a structured array; its fields are attributes."""
Records: TypeAlias = Any


class Tuning(NamedTuple):
    """The settings, in a form that kernels take."""

    learn_s: float
    alarm_ratio: float
    min_load: float
    cautious_share: float
    derate_c: float
    trip_c: float
    sensor_spread_k: float
    type_time_constant_s: float


class SensorFault(IntEnum):
    NONE = 0
    NO_READING = 1
    STUCK = 2
    DISAGREES = 3


SENSOR = np.dtype(
    [
        ("fault", "i8"),
        ("missing_s", "f8"),
        ("sound_s", "f8"),  # how long a sensor that is left out has looked right
        ("trusted", "?"),
        ("last_c", "f8"),
        ("last_step_k", "f8"),
        ("others_c", "f8"),  # what the other sensors read when this one last moved
    ],
    align=True,
)

TURBINE = np.dtype(
    [
        # The baseline
        ("learning", "?"),
        ("learned", "?"),
        ("learned_s", "f8"),
        ("loaded_s", "f8"),  # the part of learned_s above half load
        ("no_load_rise_k", "f8"),
        ("load_rise_k", "f8"),
        ("time_constant_s", "f8"),  # NaN until it is measured
        ("hot_spot_k", "f8"),  # the hottest sensor over the mean, at full load
        ("residual_k", "f8"),
        # The readings
        ("seen_at_s", "f8"),
        ("sampled_at_s", "f8"),  # when temperature, ambient and load were last all there
        ("winding_c", "f8"),  # the mean of the trusted sensors
        ("hottest_c", "f8"),
        ("recent_c", "f8"),  # the same, smoothed over a minute
        ("ambient_c", "f8"),
        ("sensors_used", "i8"),
        ("noise_k", "f8"),
        ("noise_samples", "i8"),
        ("resolution_k", "f8"),
        ("still_load", "f8"),  # the load when a sensor last moved
        ("overdue_k", "f8"),  # how far they should have moved since
        ("blind_s", "f8"),
        ("unmodelled_s", "f8"),  # how long ambient or load has been missing
        ("sample_c", "f8"),
        ("sample_step_k", "f8"),
        ("sample_load", "f8"),
        ("sample_load_step", "f8"),
        ("samples", "i8"),  # since the last gap
        ("expected_c", "f8"),  # what the baseline predicts, running free since the last gap
        ("predicted_c", "f8"),  # the same, but NaN unless this cycle's reading tests it
        # The verdicts
        ("rth_ratio", "f8"),
        ("coded", "?"),
        ("was_coded", "?"),
        ("confirmed", "?"),  # the measurements show a cooling fault
        ("suspected", "?"),  # the winding shot past its ceiling
        ("settled", "?"),
        ("cooling", "f8"),
        ("fault_s", "f8"),
        ("precise_s", "f8"),
        ("above_s", "f8"),
        ("bad_s", "f8"),
        ("good_s", "f8"),
        ("excess_k", "f8"),  # over the backstop's ceiling
        ("too_hot_s", "f8"),
        ("blind", "?"),
        ("tripped", "?"),
        ("insulation_h", "f8"),  # in hours at INSULATION_CLASS_C
        ("news", "?"),  # the findings must be put into words again
    ],
    align=True,
)

_UNKNOWN_AT_FIRST = (
    "time_constant_s",
    "seen_at_s",
    "sampled_at_s",
    "winding_c",
    "hottest_c",
    "recent_c",
    "ambient_c",
    "still_load",
    "expected_c",
    "predicted_c",
    "rth_ratio",
)


def blank_turbines(count: int) -> Records:
    turbines = np.zeros(count, TURBINE)
    for name in _UNKNOWN_AT_FIRST:
        turbines[name] = np.nan
    turbines["cooling"] = turbines["resolution_k"] = 1.0
    turbines["noise_k"] = 0.2
    return turbines


def blank_sensors(count: int) -> Records:
    sensors = np.zeros((count, WINDING_SENSORS), SENSOR)
    for name in ("last_c", "last_step_k", "others_c"):
        sensors[name] = np.nan
    return sensors
