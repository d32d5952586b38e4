"""The turbines' reactive power, the network that it flows through, and what the instruments show of both."""

import math
from dataclasses import replace

import numpy as np

from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot
from turbine_sim.grid.settings import NetworkSettings
from turbine_sim.plant.delay import DelayLine
from turbine_sim.scenario import Event, Scenario

_CONVERTER_LAG_S = 0.5
_KVAR_NOISE, _METER_KVAR_NOISE = 0.002, 0.0005
"""Of rated power."""
_VOLTAGE_NOISE_PU, _METER_VOLTAGE_NOISE_PU = 0.001, 0.0002


class GridConnection:
    """Reactive setpoints meet the same habits as active ones: dead time, ramp, rounding and late readings."""

    def __init__(self, farm: Farm, scenario: Scenario, nominal_hz: float) -> None:
        from turbine_sim.grid.network import Network  # Only a plant with a network loads its solver.

        self._farm, settings, size = farm, scenario.plant, farm.size
        self._habits = habits = settings.all_habits
        self._network = Network(farm, settings.grid or NetworkSettings(), nominal_hz)
        self._random = random = np.random.default_rng([scenario.seed, 1])
        self._lag_s = _CONVERTER_LAG_S * settings.dynamics
        self._noise = settings.sensor_noise * settings.dynamics
        self._dead_time_s = random.uniform(*habits.dead_time_s, size)
        self._ramp_kvar_per_s = farm.ratings_kw * random.uniform(*habits.ramp_per_s or (1e6, 1e6), size)
        self._delay_s = random.uniform(*habits.reading_delay_s, size)
        self._period_s = np.maximum(random.uniform(*habits.reading_period_s, size), 1e-9)
        self._phase_s = random.random(size) * self._period_s
        self._written = DelayLine(habits.dead_time_s[1], np.zeros(size))
        self._lines: tuple[DelayLine, DelayLine] | None = None
        self._ignores = np.zeros(size, dtype=bool)
        self._taken_kvar = np.zeros(size)
        self._meter_dead = False
        self.source_pu = 1.0
        """The grid's voltage without the farm."""
        self.setpoints_kvar = np.zeros(size)
        self.reactive_kvar = np.zeros(size)
        self.flow = self._network.solve(np.zeros(size), self.reactive_kvar, self.source_pu)
        self._sent_kw = 0.0

    def write(self, setpoints_kvar: Floats) -> None:
        """NaN leaves a turbine alone."""
        self.setpoints_kvar = np.where(np.isfinite(setpoints_kvar), setpoints_kvar, self.setpoints_kvar)

    def apply(self, event: Event) -> None:
        if event.voltage_pu is not None:
            self.source_pu = event.voltage_pu
        if event.turbine is not None and event.setpoint is not None:
            self._ignores[self._farm.index(event.turbine)] = event.setpoint == "ignored"
        if event.meter is not None:
            self._meter_dead = event.meter == "dead"

    def loss_kw(self, total_kw: float) -> float:
        """The network's loss now, scaled to another total of the turbines."""
        floor_kw = 0.1 * self._farm.rated_kw
        return (
            (self._sent_kw - self.flow.power_kw)
            * (total_kw**2 + floor_kw**2)
            / (self._sent_kw**2 + floor_kw**2)
        )

    def advance(self, time_s: float, dt_s: float, power_kw: Floats) -> None:
        """To `time_s`, with the turbines' active power at that time."""
        self._respond(time_s, dt_s, power_kw)
        self._sent_kw = float(power_kw.sum())
        self.flow = self._network.solve(power_kw, self.reactive_kvar, self.source_pu)
        self._measure(time_s)

    def with_readings(self, snapshot: Snapshot) -> Snapshot:
        assert self._lines, "the plant advances before it is read"
        turbines, meter = self._lines
        sent_s = snapshot.time_s - self._delay_s
        reactive_kvar, voltage_pu, setpoint_kvar = turbines.at(
            sent_s - (sent_s - self._phase_s) % self._period_s
        ).T
        meter_kvar, meter_pu = meter.at(np.array([snapshot.time_s - self._habits.meter_delay_s]))[0].tolist()
        return replace(
            snapshot,
            reactive_kvar=reactive_kvar,
            voltage_pu=voltage_pu,
            reactive_setpoint_kvar=setpoint_kvar,
            meter_kvar=meter_kvar,
            meter_voltage_pu=meter_pu,
        )

    def _rounded_kvar(self) -> Floats:
        step_kvar = self._habits.setpoint_step * self._farm.ratings_kw
        return (
            np.round(self.setpoints_kvar / step_kvar) * step_kvar if step_kvar.all() else self.setpoints_kvar
        )

    def _respond(self, time_s: float, dt_s: float, power_kw: Floats) -> None:
        self._written.record(time_s - dt_s, self._rounded_kvar())
        arrived_kvar = self._written.at(time_s - dt_s / 2 - self._dead_time_s)
        self._taken_kvar = np.where(self._ignores, self._taken_kvar, arrived_kvar)
        closed = -math.expm1(-dt_s / self._lag_s) if self._lag_s else 1.0
        most_kvar = self._ramp_kvar_per_s * dt_s
        change_kvar = np.clip(closed * (self._taken_kvar - self.reactive_kvar), -most_kvar, most_kvar)
        self.reactive_kvar = np.clip(self.reactive_kvar + change_kvar, *self._farm.capability_kvar(power_kw))

    def _measure(self, time_s: float) -> None:
        farm, habits, flow = self._farm, self._habits, self.flow
        noise = self._noise * self._random.standard_normal((2, farm.size + 1))
        turbines = np.column_stack(
            [
                self.reactive_kvar + _KVAR_NOISE * farm.ratings_kw * noise[0, 1:],
                flow.terminals_pu + _VOLTAGE_NOISE_PU * noise[1, 1:],
                self._rounded_kvar(),
            ]
        )
        deviations = np.array([_METER_KVAR_NOISE * farm.rated_kw, _METER_VOLTAGE_NOISE_PU])
        meter = np.array([[flow.reactive_kvar, flow.voltage_pu]]) + deviations * noise[:, 0]
        meter = meter * math.nan if self._meter_dead else meter
        self._lines = self._lines or (
            DelayLine(habits.reading_delay_s[1] + habits.reading_period_s[1], turbines),
            DelayLine(habits.meter_delay_s, meter),
        )
        self._lines[0].record(time_s, turbines)
        self._lines[1].record(time_s, meter)


def connection_for(farm: Farm, scenario: Scenario, nominal_hz: float, wanted: bool) -> GridConnection | None:
    needed = wanted or scenario.plant.grid or any(event.voltage_pu for event in scenario.events)
    return GridConnection(farm, scenario, nominal_hz) if needed else None
