"""How a run went, judged from the plant's truth."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from controller.control.losses.booking import LossBooker
from controller.control.settings import GridSettings
from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from controller.model.snapshot import Status
from turbine_sim.compliance import EXCUSED_S, Compliance, GridLimit
from turbine_sim.grid.record import farm_figures
from turbine_sim.virtual import Cycle

SETTLING_S = 120.0
"""The start of a run, which the tracking error leaves out."""
_TURBINE_TOLERANCE = 0.02
_SLOWEST_PER_S = 0.01


class Score:
    def __init__(self, farm: Farm, grid: GridSettings | None = None) -> None:
        self._farm, grid = farm, grid or GridSettings()
        self._limit = GridLimit(grid, farm.rated_kw)
        self._compliance = Compliance(farm.rated_kw, grid.ramp_down_kw_per_min)
        self._booker = LossBooker(farm, grid)
        self._lost_kwh: defaultdict[str, float] = defaultdict(float)
        self._over_limit_s = np.zeros(farm.size)
        self._running = np.zeros(farm.size, dtype=bool)
        self._meter_kw: float | None = None
        self._turbine_kwh = np.zeros(farm.size)
        self._highest_rise_k = np.zeros(farm.size)
        self._setpoints_kw = np.full(farm.size, np.nan)
        self._squared_error = self._tracked_s = 0.0
        self._last: Cycle | None = None
        self.energy_kwh = 0.0
        """At the meter."""
        self.setpoint_travel_kw = 0.0
        self.limit_violations = 0
        """In each cycle, one for the meter and one for each turbine that is truly above its limit."""
        self.stops = 0

    @property
    def tracking_rms_kw(self) -> float | None:
        return math.sqrt(self._squared_error / self._tracked_s) if self._tracked_s else None

    def add(self, cycle: Cycle) -> None:
        plant, hours = cycle.plant, cycle.dt_s / 3600
        self.energy_kwh += plant.meter_kw * hours
        self._turbine_kwh += plant.power_kw * hours
        self._add_losses(cycle)
        self._highest_rise_k = np.maximum(self._highest_rise_k, plant.generators.rise_k)
        self.setpoint_travel_kw += float(np.nansum(np.abs(plant.setpoints_kw - self._setpoints_kw)))
        self._setpoints_kw = plant.setpoints_kw.copy()
        running = plant.turbines.status == Status.RUNNING
        self.stops += int(np.count_nonzero(self._running & ~running))

        before_kw = plant.meter_kw if self._meter_kw is None else self._meter_kw
        limit_kw = self._limit.update(cycle.demand_kw, plant.frequency_hz, before_kw, cycle.dt_s)
        tops_kw = np.minimum(cycle.decision.limits_kw, plant.turbines.own_limits_kw)
        possible_kw = plant.at_meter_kw(float(np.minimum(plant.available_kw, tops_kw).sum()))
        self._compliance.add(limit_kw, plant.meter_kw, possible_kw, cycle.dt_s)
        self.limit_violations += self._compliance.broken + self._turbines_above_limit(cycle)
        if cycle.demand_kw is not None and cycle.time_s >= SETTLING_S:
            self._squared_error += (plant.meter_kw - limit_kw) ** 2 * cycle.dt_s
            self._tracked_s += cycle.dt_s
        self._last, self._running, self._meter_kw = cycle, running, plant.meter_kw

    def _add_losses(self, cycle: Cycle) -> None:
        """As the service books them, but at the meter like `energy_kwh`: less what the cables would take."""
        booked = self._booker.book(cycle.snapshot, cycle.decision, cycle.dt_s).lost_kw
        lost_kw, plant = {cause: float(kw.sum()) for cause, kw in booked.items()}, cycle.plant
        midway_kw = float(plant.power_kw.sum()) + sum(lost_kw.values()) / 2
        arrives = plant.at_meter_kw(midway_kw + 0.5) - plant.at_meter_kw(midway_kw - 0.5)
        for cause, kw in lost_kw.items():
            self._lost_kwh[cause] += arrives * kw * cycle.dt_s / 3600

    def _turbines_above_limit(self, cycle: Cycle) -> int:
        """Each has a minute, and the time that the slowest ramp needs to reach its limit."""
        limits = cycle.decision.limits_kw / self._farm.ratings_kw
        above = cycle.plant.power_kw / self._farm.ratings_kw > limits + _TURBINE_TOLERANCE
        self._over_limit_s = (self._over_limit_s + cycle.dt_s) * above
        return int(np.count_nonzero(self._over_limit_s > EXCUSED_S + (1 - limits) / _SLOWEST_PER_S))

    def as_json(self) -> dict[str, Any]:
        assert self._last is not None, "a run has at least one cycle"
        decision = self._last.decision
        return {
            "energy_kwh": self.energy_kwh,
            "tracking_rms_kw": self.tracking_rms_kw,
            "setpoint_travel_kw": self.setpoint_travel_kw,
            "limit_violations": self.limit_violations,
            "above_limit_10s_kw": self._compliance.above_kw[10],
            "above_limit_60s_kw": self._compliance.above_kw[60],
            "energy_allowed_kwh": self._compliance.allowed_kwh,
            "energy_lost_kwh": max(self._compliance.lost_kwh, 0.0),
            "lost_kwh": dict(self._lost_kwh),
            "stops": self.stops,
            **farm_figures(self._last),
            "wake_guard": asdict(decision.guard),
            "turbines": [
                {
                    "name": name,
                    "energy_kwh": float(self._turbine_kwh[i]),
                    "fault_level": FaultLevel(decision.health.levels[i]).name,
                    "limit_kw": float(decision.limits_kw[i]),
                    "max_winding_rise_k": float(self._highest_rise_k[i]),
                }
                for i, name in enumerate(self._farm.names)
            ],
        }
