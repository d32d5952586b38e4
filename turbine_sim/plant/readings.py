"""What real instruments do to a reading: they bias it, send it late, and renew it seldom."""

import math
from dataclasses import replace

import numpy as np

from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot
from turbine_sim.habits import Habits
from turbine_sim.plant.delay import DelayLine

_POINT_GUST = 0.05
"""Of the wind speed: the gusts that an anemometer meets and the rotor averages away."""
_POINT_GUST_TIME_S = 3.0
_DERATED = 0.98
_LATE = (
    "power_kw",
    "available_kw",
    "setpoint_kw",
    "current_a",
    "ambient_c",
    "wind_speed_ms",
    "wind_direction_deg",
)


class Readings:
    def __init__(self, farm: Farm, habits: Habits, random: np.random.Generator) -> None:
        self._farm, self._habits, self._random = farm, habits, random
        size = farm.size
        self._delay_s = random.uniform(*habits.reading_delay_s, size)
        self._period_s = np.maximum(random.uniform(*habits.reading_period_s, size), 1e-9)
        self._phase_s = random.random(size) * self._period_s
        self._available_from = random.permutation(np.resize(habits.available_from, size))
        self._available_gain = 1 + random.uniform(*habits.available_error, size)
        self._bias = random.uniform(*habits.anemometer_bias, size)
        self._gust = random.standard_normal(size)
        self._lines: tuple[DelayLine, DelayLine] | None = None

    def shown(self, sensed: Snapshot, acting_share: Floats, dt_s: float) -> Snapshot:
        """`acting_share`: of its available power, what each turbine may take."""
        return self._late(self._biased(sensed, acting_share, dt_s))

    def _biased(self, sensed: Snapshot, acting_share: Floats, dt_s: float) -> Snapshot:
        source, keep = self._available_from, math.exp(-dt_s / _POINT_GUST_TIME_S)
        self._gust = keep * self._gust + math.sqrt(1 - keep**2) * self._random.standard_normal(len(source))
        gusty = source == "anemometer"
        speeds_ms = sensed.wind_speed_ms * (
            1 + self._bias * (1 - acting_share) + _POINT_GUST * gusty * self._gust
        )
        available_kw = np.where(gusty, self._farm.available_kw(speeds_ms), sensed.available_kw)
        available_kw = np.minimum(available_kw * self._available_gain, self._farm.ratings_kw)
        available_kw = np.where(
            (source == "power") & (acting_share < _DERATED), sensed.power_kw, available_kw
        )
        available_kw[source == "absent"] = np.nan
        return replace(sensed, wind_speed_ms=speeds_ms, available_kw=available_kw)

    def _late(self, now: Snapshot) -> Snapshot:
        habits, time_s = self._habits, now.time_s
        table = np.column_stack([*(getattr(now, signal) for signal in _LATE), now.status, now.winding_c])
        grid = np.array([[now.meter_kw, now.frequency_hz]])
        self._lines = turbines, meter = self._lines or (
            DelayLine(habits.reading_delay_s[1] + habits.reading_period_s[1], table),
            DelayLine(habits.meter_delay_s, grid),
        )
        turbines.record(time_s, table)
        meter.record(time_s, grid)
        sent_s = time_s - self._delay_s
        columns = turbines.at(sent_s - (sent_s - self._phase_s) % self._period_s).T
        meter_kw, frequency_hz = meter.at(np.array([time_s - habits.meter_delay_s]))[0].tolist()
        return replace(
            now,
            **dict(zip(_LATE, columns, strict=False)),
            status=columns[len(_LATE)].astype(np.int64),
            winding_c=columns[len(_LATE) + 1 :].T,
            meter_kw=meter_kw,
            frequency_hz=frequency_hz,
        )
