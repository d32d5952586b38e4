"""The thermal watch's memory: one record a turbine, which the compiled kernels change in place.

"Rise" is the winding's temperature over ambient. "Load" is (I / I_rated)². "Cooling" is the baseline's R_th
over the present one: 1 when healthy, and also the load that heats the winding as healthy full load does.
"Residual" is the measured temperature less the expected one.
"""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from controller.model.snapshot import WINDING_SENSORS

Record: TypeAlias = Any
"""One element of a structured array; its fields are attributes."""
Records: TypeAlias = Any

LOAD_BANDS = (0.09, 0.25, 0.42, 0.64, 1.0)
"""The top of each band in which hours of learning are counted: 30, 50, 65, 80 and 100 % of rated current."""
REFERENCE_AMBIENT_C = 20.0


def record_type(fields: list[Any]) -> np.dtype[Any]:
    """Its fields are attributes also where kernels run as plain Python (NUMBA_DISABLE_JIT=1)."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


class Tuning(NamedTuple):
    """The settings, in a form that kernels take."""

    learn_s: float
    may_adopt: bool
    """False while a replay is told to learn from more rows."""
    alarm_ratio: float
    min_load: float
    cautious_share: float
    derate_c: float
    trip_c: float
    sensor_spread_k: float


class SensorFault(IntEnum):
    NONE = 0
    NO_READING = 1
    STUCK = 2
    DISAGREES = 3


class TypeFit(IntEnum):
    """Whether the generator of the turbine's type describes this turbine."""

    UNKNOWN = 0
    FITS = 1
    HOTTER = 2
    """It was hotter from the start: a wrong type, or a fault that was there before we were."""
    WRONG = 3
    """It differs in a way that no cooling fault explains."""


class Refusal(IntEnum):
    """Why the hours learned so far give no baseline."""

    NONE = 0
    LITTLE_LOAD = 1
    STEADY_LOAD = 2
    POOR_FIT = 3


def _fields(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


SENSOR = record_type(
    [
        ("fault", "i8"),
        ("missing_s", "f8"),
        ("sound_s", "f8"),  # how long a sensor that is left out has looked right
        ("trusted", "?"),
        ("last_c", "f8"),
        ("last_step_k", "f8"),
        ("others_c", "f8"),  # what the other sensors read when this one last moved
    ],
)

TURBINE = record_type(
    [
        # The turbine's type
        ("group", "i8"),  # turbines of one type are each other's neighbours
        ("type_time_constant_s", "f8"),
        ("type_fit", "i8"),
        ("compared", "?"),  # its first reading has been compared with the type's generator
        ("was_hotter", "?"),
        ("matched_s", "f8"),
        ("quiet_s", "f8"),  # how long the load has been low
        ("quiet_rise_k", "f8"),  # the rise when that began
        ("quiet_load_s", "f8"),  # the load, summed over that time
        # The baseline
        ("learning", "?"),
        ("learned", "?"),
        ("learned_s", "f8"),
        ("refusal", "i8"),
        ("no_load_rise_k", "f8"),  # at REFERENCE_AMBIENT_C
        ("load_rise_k", "f8"),
        ("ambient_share", "f8"),
        ("time_constant_s", "f8"),  # NaN until it is measured
        ("hot_spot_k", "f8"),  # the hottest sensor over the mean, at full load
        ("hot_spot_share", "f8"),  # the same, as a share of the rise
        ("residual_k", "f8"),
        # Where the baseline is known. What is new waits until the turbine is seen to be healthy.
        ("known_load", "f8"),
        ("band_s", "f8", (len(LOAD_BANDS),)),
        ("new_band_s", "f8", (len(LOAD_BANDS),)),
        ("coldest_c", "f8"),
        ("warmest_c", "f8"),
        ("new_coldest_c", "f8"),
        ("new_warmest_c", "f8"),
        # The readings
        ("sensorless", "?"),  # its link has no winding temperature
        ("seen_at_s", "f8"),
        ("interval_s", "f8"),  # its usual time between readings
        ("winding_c", "f8"),  # the mean of the trusted sensors
        ("hottest_c", "f8"),
        ("minute_c", "f8"),  # the mean, smoothed over a minute
        ("moment_c", "f8"),  # and over a few seconds
        ("sensors_used", "i8"),
        ("resolution_k", "f8"),
        ("mean_load", "f8"),  # without gusts
        ("mean_load_s", "f8"),  # how long it has been averaged
        ("still_load", "f8"),  # the load when a sensor last moved
        ("still_mean_load", "f8"),  # and its mean then
        ("overdue_k", "f8"),  # how far they should have moved since
        ("blind_s", "f8"),
        ("ambient_c", "f8"),  # the last that could be believed
        ("ambient_age_s", "f8"),
        ("ambient_doubt_s", "f8"),  # how long its own sensor has been left out
        ("ambient_read_c", "f8"),
        ("unmodelled_s", "f8"),  # how long ambient or load has been missing
        # The last reading with temperature, ambient and load
        ("complete_at_s", "f8"),
        ("last_c", "f8"),
        ("last_load", "f8"),
        ("held_s", "f8"),  # how long the temperature has stood still
        ("repeated_s", "f8"),  # how long both it and the load have
        ("age_s", "f8"),  # how old the temperature can be when it is read
        ("step_s", "f8"),  # the time that this cycle's reading adds; 0 if it adds none
        # What the baseline expects, running free since the last gap
        ("expected_c", "f8"),
        ("lagged_load", "f8"),
        ("predicted_c", "f8"),  # expected_c, but NaN unless this cycle's reading tests it
        ("expected_hottest_c", "f8"),
        ("common_k", "f8"),  # the neighbours' median residual; NaN without enough of them
        ("weather_k", "f8"),  # the same, smoothed over hours
        # The samples of resistance.py
        ("sampled_at_s", "f8"),
        ("samples", "i8"),  # since the last gap
        ("noise_samples", "i8"),
        *_fields("f8", "noise_k sample_c sample_step_k sample_load sample_load_step"),
        # The block of residuals.py, summed over its time, and the block before it
        *_fields("f8", "block_s block_k block_load block_common_k block_alone_s before_k before_load"),
        # Each score runs from 0 to 1, and at 1 it raises its verdict
        *_fields("f8", "suspect_rise suspect_response fault_rise fault_response"),
        *_fields("f8", "suspect_idle fault_idle"),  # blocks above half load since a score was at 1
        *_fields("f8", "ratio_sum ratio_load ratio_weight ratio_blocks"),
        # The verdicts
        ("rth_ratio", "f8"),
        ("coded", "?"),
        ("was_coded", "?"),
        ("suspect", "?"),  # FL1: the winding is warmer than expected
        ("confirmed", "?"),  # FL2: the measurements show a cooling fault
        ("surged", "?"),  # FL2: the winding shot past its ceiling
        ("settled", "?"),
        ("cooling", "f8"),
        ("fault_s", "f8"),
        ("precise_s", "f8"),
        ("bad_s", "f8"),
        ("good_s", "f8"),
        ("caution", "f8"),  # from 0 to 1: how far heat moves an unsettled limit toward the cautious one
        ("eased_s", "f8"),  # how long less caution would have done
        ("excess_k", "f8"),  # over the backstop's ceiling
        ("overload", "f8"),  # the load past 1 that reactive current has lately caused
        ("too_hot_s", "f8"),
        ("blind", "?"),
        ("tripped", "?"),
        ("insulation_h", "f8"),  # in hours at INSULATION_CLASS_C
        ("news", "?"),  # the findings must be put into words again
    ]
)

_UNKNOWN_AT_FIRST = (
    *("time_constant_s", "coldest_c", "warmest_c", "new_coldest_c", "new_warmest_c", "rth_ratio"),
    *("seen_at_s", "complete_at_s", "sampled_at_s", "winding_c", "hottest_c", "minute_c", "moment_c"),
    *("ambient_c", "ambient_read_c", "still_load", "expected_c", "predicted_c", "expected_hottest_c"),
    *("common_k", "before_k"),
)


def blank_turbines(count: int) -> Records:
    turbines = np.zeros(count, TURBINE)
    for name in _UNKNOWN_AT_FIRST:
        turbines[name] = np.nan
    for name in "cooling", "resolution_k", "ambient_share", "known_load":
        turbines[name] = 1.0
    turbines["noise_k"] = 0.2
    return turbines


def blank_sensors(count: int) -> Records:
    sensors = np.zeros((count, WINDING_SENSORS), SENSOR)
    for name in ("last_c", "last_step_k", "others_c"):
        sensors[name] = np.nan
    return sensors
