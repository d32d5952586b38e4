"""The simulated farm: the truth, and what its sensors make of it."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.model.arrays import Floats
from controller.model.farm import Farm, Wind
from controller.model.snapshot import Snapshot, Status
from controller.model.wakes import solve_flow
from controller.model.wind_field import share_of
from controller.model.yaw import effective_speed_ms
from turbine_sim.grid.connection import connection_for
from turbine_sim.habits import Habits
from turbine_sim.plant.floris_wakes import FlorisWakes
from turbine_sim.plant.generators import Generators
from turbine_sim.plant.readings import Readings
from turbine_sim.plant.turbines import Turbines
from turbine_sim.plant.wakes import JensenWakes, Wakes
from turbine_sim.plant.wind import Gusts
from turbine_sim.plant.yaw import YawDrives
from turbine_sim.scenario import Event, Scenario, demand_schedule


class Plant:
    """Every turbine starts running free, and holds the last setpoint written to it."""

    def __init__(
        self, farm: Farm, scenario: Scenario | None = None, nominal_hz: float = 50.0, network: bool = False
    ) -> None:
        """With `network`, or if the scenario needs one, the plant has reactive power and voltages."""
        self.farm = farm
        self._scenario = scenario = scenario or Scenario()
        self._settings = settings = scenario.plant
        true_farm = replace(farm, wake_decay=settings.wake_decay or farm.wake_decay)
        self._wakes: Wakes = (JensenWakes if settings.wake == "jensen" else FlorisWakes)(true_farm)
        # Apart, so that the wind of a seed does not depend on how often the sensors are read.
        wind_random, self._sensor_random, *habit_random = np.random.default_rng(scenario.seed).spawn(4)
        self._gusts = Gusts(farm, wind_random) if settings.dynamics else None
        self._pending = deque(scenario.timeline())
        self._meter_dead = False
        self._extra_tags: dict[str, Floats] = {}
        habits = settings.all_habits
        ideal = habits.model_dump() == Habits().model_dump()
        self.turbines = Turbines(farm, settings, habit_random[0])
        self._readings = None if ideal else Readings(farm, habits, habit_random[1])
        self._consumption_kw = habits.own_consumption * farm.rated_kw
        self.grid = connection_for(farm, scenario, nominal_hz, network)

        self.time_s = 0.0
        self.wind = Wind(**scenario.wind.model_dump())
        self.frequency_hz = nominal_hz
        self._follow_series()
        self.setpoints_kw = farm.ratings_kw.copy()
        drive = self.wind.direction_deg, settings.yaw_rate_deg_per_s, settings.yaw_deadband_deg
        self.yaw = YawDrives(farm.size, *drive) if farm.steering else None
        self._find_steady_wind(0.0)
        self.turbines.settle(self.available_kw)
        self.generators = Generators(farm, settings.thermal_time_constant_s, self._opening_power_kw())
        self.advance(0.0)

    @property
    def power_kw(self) -> Floats:
        return self.turbines.power_kw

    @property
    def meter_kw(self) -> float:
        return self.at_meter_kw(float(self.power_kw.sum()))

    def at_meter_kw(self, total_kw: float) -> float:
        """What is left of the turbines' power at the meter."""
        if self.grid:
            return total_kw - self.grid.loss_kw(total_kw) - self._consumption_kw
        loss = self._settings.collector_loss if self._gusts else 0.0
        return total_kw * (1 - loss * total_kw / self.farm.rated_kw) - self._consumption_kw

    def write_setpoint(self, index: int, setpoint_kw: float) -> None:
        if math.isfinite(setpoint_kw):
            self.setpoints_kw[index] = setpoint_kw

    def write_reactive_setpoint(self, index: int, setpoint_kvar: float) -> None:
        if self.grid and math.isfinite(setpoint_kvar):
            self.grid.setpoints_kvar[index] = setpoint_kvar

    def write_yaw_offset(self, index: int, offset_deg: float) -> None:
        if self.yaw and math.isfinite(offset_deg):
            self.yaw.offsets_deg[index] = offset_deg

    def apply(self, event: Event) -> None:
        if self.grid:
            self.grid.apply(event)
        elif event.voltage_pu:
            raise InputError(
                "voltage_pu: this plant has no network. Turn on `grid.reactive` in the farm file"
            )
        if event.turbine is not None:
            self.turbines.apply(self.farm.index(event.turbine), event)
            if event.fault is not None:
                self.generators.apply(self.farm.index(event.turbine), event)
        if event.wind is not None:
            self.wind = replace(self.wind, **event.wind.model_dump(exclude_none=True))
        if event.frequency_hz is not None:
            self.frequency_hz = event.frequency_hz
        for name, value in event.extra_tags.items():
            self._extra_tags[name] = np.full(self.farm.size, math.nan if value is None else value)
        if event.meter is not None:
            self._meter_dead = event.meter == "dead"

    def advance(self, dt_s: float) -> None:
        self.time_s += dt_s
        self._follow_series()
        while self._pending and self._pending[0][0] <= self.time_s + 1e-6:
            self.apply(self._pending.popleft()[1])
        self.turbines.take(self.setpoints_kw, self.time_s - dt_s, dt_s)
        if self._gusts:
            self._blow(self._gusts, dt_s)
        else:
            self._find_steady_wind(dt_s)
        if self._gusts or self._readings:
            self.turbines.respond(self.available_kw, dt_s)
        else:
            self.turbines.settle(self.available_kw)
        if self.grid:
            self.grid.advance(self.time_s, dt_s, self.power_kw)
        self.generators.advance(self._stator_kva(), dt_s)
        if self._readings:
            acting_share = share_of(self.turbines.acting_kw + 1e-6, self.available_kw)
            self._shown = self._readings.shown(self._sense(), acting_share, dt_s)

    def snapshot(self) -> Snapshot:
        shown = self._shown if self._readings else self._sense()
        shown = self.grid.with_readings(shown) if self.grid else shown
        shown = self.yaw.with_readings(shown) if self.yaw else shown
        start = self._scenario.start
        return shown if start is None else replace(shown, unix_time_s=start.timestamp() + self.time_s)

    def _stator_kva(self) -> Floats:
        return self.farm.stator_kva(self.power_kw, self.grid.reactive_kvar if self.grid else None)

    def _sense(self) -> Snapshot:
        farm, size = self.farm, self.farm.size
        meter_kw = self._sensed(np.array(self.meter_kw), 0.0005 * self.meter_kw)
        return Snapshot(
            time_s=self.time_s,
            online=np.ones(size, dtype=bool),
            status=self.turbines.status.copy(),
            power_kw=self._sensed(self.power_kw, 0.002 * self.power_kw),
            available_kw=np.minimum(
                self._sensed(self.available_kw, 0.01 * self.available_kw), farm.ratings_kw
            ),
            setpoint_kw=self.turbines.rounded_kw(self.setpoints_kw),
            current_a=farm.current_a(self._sensed(self._stator_kva(), 0.005 * self.power_kw)),
            winding_c=self._sensed(self.generators.sensors_c(self._settings.ambient_c), 0.3),
            ambient_c=self._sensed(np.full(size, self._settings.ambient_c), 0.1),
            wind_speed_ms=np.abs(self._sensed(self.wind_speed_ms, 0.2)),
            wind_direction_deg=self._sensed(np.full(size, self._direction_deg), 3.0) % 360,
            codes=tuple(self.generators.codes),
            extra_tags=dict(self._extra_tags),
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

    def _find_steady_wind(self, dt_s: float) -> None:
        """Without dynamics, every wake follows at once."""
        self._direction_deg = self.wind.direction_deg
        yaw_deg = self.yaw.advance(self._direction_deg, dt_s) if self.yaw else None
        self.wind_speed_ms = self._wakes.steady(self.wind, np.maximum(self.turbines.acting_kw, 0.0), yaw_deg)
        self._find_available(yaw_deg, dt_s)

    def _blow(self, gusts: Gusts, dt_s: float) -> None:
        free_ms, self._direction_deg = gusts.advance(self.wind, dt_s)
        running = self.turbines.status == Status.RUNNING
        fractions = np.where(running, share_of(self.turbines.acting_kw, self.available_kw), 0.0)
        wind = replace(self.wind, direction_deg=self._direction_deg)
        yaw_deg = self.yaw.advance(self._direction_deg, dt_s) if self.yaw else None
        self.wind_speed_ms = free_ms * self._wakes.travelling(
            self.time_s, wind, self.wind_speed_ms, fractions, yaw_deg
        )
        self._find_available(yaw_deg, dt_s)

    def _find_available(self, yaw_deg: Floats | None, dt_s: float) -> None:
        speeds_ms = self.wind_speed_ms if yaw_deg is None else effective_speed_ms(self.wind_speed_ms, yaw_deg)
        self.available_kw = self.turbines.available_kw(speeds_ms, dt_s)
