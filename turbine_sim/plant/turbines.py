"""Each turbine's own controller: what it makes of its setpoint and of the wind."""

import math

import numpy as np

from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.snapshot import Status
from turbine_sim.plant.delay import DelayLine
from turbine_sim.scenario import Event, PlantSettings

_STANDSTILL = 0.002
"""Below this share of rated power, a turbine that is asked for nothing has stopped."""
_CUT_IN_HYSTERESIS_MS = 0.5
_CUT_OUT_HYSTERESIS_MS = 3.0


class Turbines:
    def __init__(self, farm: Farm, settings: PlantSettings, random: np.random.Generator) -> None:
        self._farm, self._settings = farm, settings
        self._habits = habits = settings.all_habits
        size, ratings_kw = farm.size, farm.ratings_kw
        self._dead_time_s = random.uniform(*habits.dead_time_s, size)
        self._ramp_kw_per_s = ratings_kw * random.uniform(*habits.ramp_per_s or (1.0, 1.0), size)
        self._restart_s = random.uniform(*habits.restart_s or (settings.start_up_s,) * 2, size)
        self._clamps = random.permutation(np.resize(habits.below_minimum, size)) == "clamp"
        drawn_kw, own_kw = ratings_kw * random.uniform(*habits.minimum, size), farm.min_setpoints_kw(math.nan)
        self.minimum_kw = np.where(np.isnan(own_kw) | (drawn_kw == 0), drawn_kw, own_kw)
        self._written = DelayLine(habits.dead_time_s[1], ratings_kw)
        self._ignores = np.zeros(size, dtype=bool)
        self._taken_kw = ratings_kw.copy()
        self._starting_s = np.zeros(size)
        self._pausing = np.zeros(size, dtype=bool)
        self._mean_ms: Floats | None = None
        self._in_range = np.ones(size, dtype=bool)
        self.own_limits_kw = np.full(size, np.inf)
        self.acting_kw = ratings_kw.copy()
        """The limit that each turbine works to now."""
        self.status = np.full(size, Status.RUNNING)
        self.power_kw = np.zeros(size)

    def apply(self, index: int, event: Event) -> None:
        if event.setpoint is not None:
            self._ignores[index] = event.setpoint == "ignored"
        if event.sets_own_limit:
            self.own_limits_kw[index] = math.inf if event.own_limit_kw is None else event.own_limit_kw

    def rounded_kw(self, setpoints_kw: Floats) -> Floats:
        if not self._habits.setpoint_step:
            return setpoints_kw.copy()
        step_kw = self._habits.setpoint_step * self._farm.ratings_kw
        return np.round(setpoints_kw / step_kw) * step_kw

    def take(self, setpoints_kw: Floats, written_s: float, dt_s: float) -> None:
        """Work toward the setpoints for the time from `written_s` on."""
        taken_kw = self.rounded_kw(setpoints_kw)
        if self._habits.dead_time_s[1]:
            self._written.record(written_s, taken_kw)
            taken_kw = self._written.at(written_s + dt_s / 2 - self._dead_time_s)
        self._taken_kw = taken_kw = np.where(self._ignores, self._taken_kw, taken_kw)
        low = taken_kw < self.minimum_kw - 1e-6
        pauses = low & ~(self._clamps & (taken_kw > 0)) & (self.minimum_kw > 0)
        # A pause that has begun goes through to a standstill.
        self._pausing = pauses | (self._pausing & (self.status == Status.RUNNING))
        wanted_kw = np.minimum(np.where(low, self.minimum_kw, taken_kw), self.own_limits_kw) * ~self._pausing
        if self._habits.ramp_per_s:
            most_kw = self._ramp_kw_per_s * dt_s
            from_kw = np.minimum(self.acting_kw, self._farm.ratings_kw) * (self.status == Status.RUNNING)
            wanted_kw = np.clip(wanted_kw, from_kw - most_kw, from_kw + most_kw + 1e-9)
        self.acting_kw = wanted_kw

    def available_kw(self, speeds_ms: Floats, dt_s: float) -> Floats:
        if not self._habits.cut_mean_s:
            return self._farm.available_kw(speeds_ms)
        cut_in_ms = self._farm.by_turbine(lambda kind: kind.cut_in_ms)
        cut_out_ms = self._farm.by_turbine(lambda kind: kind.cut_out_ms)
        mean_ms = speeds_ms if self._mean_ms is None else self._mean_ms
        self._mean_ms = mean_ms = mean_ms - math.expm1(-dt_s / self._habits.cut_mean_s) * (
            speeds_ms - mean_ms
        )
        out = ~self._in_range
        self._in_range = (mean_ms >= cut_in_ms + out * _CUT_IN_HYSTERESIS_MS) & (
            mean_ms <= cut_out_ms - out * _CUT_OUT_HYSTERESIS_MS
        )
        # A lull shorter than the mean does not stop the rotor.
        return np.maximum(self._farm.available_kw(np.minimum(speeds_ms, cut_out_ms)), 1e-3) * self._in_range

    def settle(self, available_kw: Floats) -> None:
        self.power_kw = np.clip(self.acting_kw, 0.0, available_kw)
        self.status = np.where(self.power_kw > 0, Status.RUNNING, Status.STOPPED)

    def respond(self, available_kw: Floats, dt_s: float) -> None:
        settings, ratings_kw = self._settings, self._farm.ratings_kw
        wanted_kw = np.clip(self.acting_kw, 0.0, available_kw)
        idle = wanted_kw <= 0
        running = self.status == Status.RUNNING
        self._starting_s = np.where(idle | running, 0.0, self._starting_s + dt_s)
        running |= ~idle & (self._starting_s >= self._restart_s)
        running &= ~idle | (self.power_kw > _STANDSTILL * ratings_kw)
        self.status = np.where(running, Status.RUNNING, np.where(idle, Status.STOPPED, Status.STARTING))
        closed = -math.expm1(-dt_s / settings.power_lag_s) if settings.power_lag_s else 1.0
        most_kw = settings.rate_limit_per_s * ratings_kw * dt_s
        change_kw = np.clip(closed * (wanted_kw - self.power_kw), -most_kw, most_kw)
        self.power_kw = np.where(running, self.power_kw + change_kw, 0.0)
