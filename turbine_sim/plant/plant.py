"""The simulated farm: the truth, and what its sensors make of it."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from controller.model.arrays import Floats
from controller.model.farm import Farm, Wind
from controller.model.snapshot import Snapshot, Status
from controller.model.wakes import solve_flow
from controller.model.wind_field import share_of
from turbine_sim.plant.floris_wakes import FlorisWakes
from turbine_sim.plant.generators import Generators
from turbine_sim.plant.wakes import JensenWakes, Wakes
from turbine_sim.plant.wind import Gusts
from turbine_sim.scenario import Event, Scenario, demand_schedule

_STANDSTILL = 0.002
"""Below this share of rated power, a turbine that is asked for nothing has stopped."""


class Plant:
    """Every turbine starts running free, and holds the last setpoint written to it."""

    def __init__(self, farm: Farm, scenario: Scenario | None = None, nominal_hz: float = 50.0) -> None:
        self.farm = farm
        self._scenario = scenario = scenario or Scenario()
        self._settings = settings = scenario.plant
        true_farm = replace(farm, wake_decay=settings.wake_decay or farm.wake_decay)
        self._wakes: Wakes = (JensenWakes if settings.wake == "jensen" else FlorisWakes)(true_farm)
        # Apart, so that the wind of a seed does not depend on how often the sensors are read.
        wind_random, self._sensor_random = np.random.default_rng(scenario.seed).spawn(2)
        self._gusts = Gusts(farm, wind_random) if settings.dynamics else None
        self._pending = deque(scenario.timeline())
        self._meter_dead = False
        self._starting_s = np.zeros(farm.size)

        self.time_s = 0.0
        self.wind = Wind(**scenario.wind.model_dump())
        self.frequency_hz = nominal_hz
        self._follow_series()
        self.setpoints_kw = np.full(farm.size, farm.turbine.rated_kw)
        self._settle()
        self.generators = Generators(farm.turbine, settings.thermal_time_constant_s, self._opening_power_kw())
        self.advance(0.0)

    @property
    def meter_kw(self) -> float:
        total_kw = float(self.power_kw.sum())
        loss = self._settings.collector_loss if self._gusts else 0.0
        return total_kw * (1 - loss * total_kw / self.farm.rated_kw)

    def write_setpoint(self, index: int, setpoint_kw: float) -> None:
        if math.isfinite(setpoint_kw):
            self.setpoints_kw[index] = setpoint_kw

    def apply(self, event: Event) -> None:
        if event.turbine is not None:
            self.generators.apply(self.farm.index(event.turbine), event)
        if event.wind is not None:
            self.wind = replace(self.wind, **event.wind.model_dump(exclude_none=True))
        if event.frequency_hz is not None:
            self.frequency_hz = event.frequency_hz
        if event.meter is not None:
            self._meter_dead = event.meter == "dead"

    def advance(self, dt_s: float) -> None:
        self.time_s += dt_s
        self._follow_series()
        while self._pending and self._pending[0][0] <= self.time_s + 1e-6:
            self.apply(self._pending.popleft()[1])
        if self._gusts:
            self._blow(self._gusts, dt_s)
            self._respond(dt_s)
        else:
            self._settle()
        self.generators.advance(self.power_kw, dt_s)

    def snapshot(self) -> Snapshot:
        size, turbine = self.farm.size, self.farm.turbine
        meter_kw = self._sensed(np.array(self.meter_kw), 0.0005 * self.meter_kw)
        return Snapshot(
            time_s=self.time_s,
            online=np.ones(size, dtype=bool),
            status=self._status.copy(),
            power_kw=self._sensed(self.power_kw, 0.002 * self.power_kw),
            available_kw=np.minimum(
                self._sensed(self.available_kw, 0.01 * self.available_kw), turbine.rated_kw
            ),
            setpoint_kw=self.setpoints_kw.copy(),
            current_a=turbine.generator.current_a(self._sensed(self.power_kw, 0.005 * self.power_kw)),
            winding_c=self._sensed(self.generators.sensors_c(self._settings.ambient_c), 0.3),
            ambient_c=self._sensed(np.full(size, self._settings.ambient_c), 0.1),
            wind_speed_ms=np.abs(self._sensed(self.wind_speed_ms, 0.2)),
            wind_direction_deg=self._sensed(np.full(size, self._direction_deg), 3.0) % 360,
            codes=tuple(self.generators.codes),
            meter_kw=math.nan if self._meter_dead else float(meter_kw),
            frequency_hz=math.nan if self._meter_dead else self.frequency_hz,
        )

    def _sensed(self, truth: Floats, deviation: float | Floats) -> Floats:
        if not self._gusts:
            return truth.copy()
        noise: Floats = deviation * self._sensor_random.standard_normal(truth.shape)
        return truth + self._settings.sensor_noise * noise

    def _opening_power_kw(self) -> Floats:
        """What the turbines gave before the scenario began: an even share of its opening demand."""
        opening = [kw for at_s, kw in demand_schedule(self._scenario) if at_s == 0]
        power_kw: Floats = self.power_kw
        if opening and opening[-1] is not None and opening[-1] < power_kw.sum():
            for _ in range(30):
                available_kw = solve_flow(self.farm, self.wind, power_kw).available_kw
                power_kw = (power_kw + available_kw * min(opening[-1] / available_kw.sum(), 1.0)) / 2
        return power_kw

    def _follow_series(self) -> None:
        series = self._scenario.series
        if series.frequency_hz is not None:
            self.frequency_hz = series.frequency_hz.held(self.time_s)
        for name, column in ("speed_ms", series.wind_speed_ms), ("direction_deg", series.wind_direction_deg):
            if column is not None and not math.isnan(value := column.held(self.time_s)):
                self.wind = replace(self.wind, **{name: value})

    def _settle(self) -> None:
        """The steady plant, in which everything follows at once."""
        setpoints_kw = np.maximum(self.setpoints_kw, 0.0)
        self._direction_deg = self.wind.direction_deg
        self.wind_speed_ms = self._wakes.steady(self.wind, setpoints_kw)
        self.available_kw = self.farm.turbine.available_kw(self.wind_speed_ms)
        self.power_kw = np.minimum(setpoints_kw, self.available_kw)
        self._status = np.where(self.power_kw > 0, Status.RUNNING, Status.STOPPED)

    def _blow(self, gusts: Gusts, dt_s: float) -> None:
        free_ms, self._direction_deg = gusts.advance(self.wind, dt_s)
        fractions = np.where(
            self._status == Status.RUNNING, share_of(self.setpoints_kw, self.available_kw), 0.0
        )
        wind = replace(self.wind, direction_deg=self._direction_deg)
        self.wind_speed_ms = free_ms * self._wakes.travelling(
            self.time_s, wind, self.wind_speed_ms, fractions
        )
        self.available_kw = self.farm.turbine.available_kw(self.wind_speed_ms)

    def _respond(self, dt_s: float) -> None:
        settings, rated_kw = self._settings, self.farm.turbine.rated_kw
        wanted_kw = np.clip(self.setpoints_kw, 0.0, self.available_kw)
        idle = wanted_kw <= 0
        running = self._status == Status.RUNNING
        self._starting_s = np.where(idle | running, 0.0, self._starting_s + dt_s)
        running |= ~idle & (self._starting_s >= settings.start_up_s)
        running &= ~idle | (self.power_kw > _STANDSTILL * rated_kw)
        self._status = np.where(running, Status.RUNNING, np.where(idle, Status.STOPPED, Status.STARTING))
        closed = -math.expm1(-dt_s / settings.power_lag_s) if settings.power_lag_s else 1.0
        most_kw = settings.rate_limit_per_s * rated_kw * dt_s
        change_kw = np.clip(closed * (wanted_kw - self.power_kw), -most_kw, most_kw)
        self.power_kw = np.where(running, self.power_kw + change_kw, 0.0)
