"""How a run went, judged from the plant's truth."""

import math
from typing import Any

import numpy as np

from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from turbine_sim.virtual import Cycle

SETTLING_S = 120.0
"""The start of a run, which the tracking error leaves out."""


class Score:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._turbine_kwh = np.zeros(farm.size)
        self._highest_rise_k = np.zeros(farm.size)
        self._setpoints_kw = np.full(farm.size, np.nan)
        self._squared_error = self._tracked_s = 0.0
        self._last: Cycle | None = None
        self.energy_kwh = 0.0
        """At the meter."""
        self.setpoint_travel_kw = 0.0
        self.limit_violations = 0

    @property
    def tracking_rms_kw(self) -> float | None:
        return math.sqrt(self._squared_error / self._tracked_s) if self._tracked_s else None

    def add(self, cycle: Cycle) -> None:
        plant, hours = cycle.plant, cycle.dt_s / 3600
        self.energy_kwh += plant.meter_kw * hours
        self._turbine_kwh += plant.power_kw * hours
        self._highest_rise_k = np.maximum(self._highest_rise_k, plant.generators.rise_k)
        self.setpoint_travel_kw += float(np.nansum(np.abs(plant.setpoints_kw - self._setpoints_kw)))
        self._setpoints_kw = held_kw = plant.setpoints_kw.copy()
        limits_kw = np.minimum(cycle.decision.limits_kw, self._farm.turbine.rated_kw)
        self.limit_violations += int(np.count_nonzero(~((held_kw >= 0) & (held_kw <= limits_kw))))
        if cycle.demand_kw is not None and cycle.time_s >= SETTLING_S:
            self._squared_error += (plant.meter_kw - cycle.demand_kw) ** 2 * cycle.dt_s
            self._tracked_s += cycle.dt_s
        self._last = cycle

    def as_json(self) -> dict[str, Any]:
        assert self._last is not None, "a run has at least one cycle"
        decision = self._last.decision
        return {
            "energy_kwh": self.energy_kwh,
            "tracking_rms_kw": self.tracking_rms_kw,
            "setpoint_travel_kw": self.setpoint_travel_kw,
            "limit_violations": self.limit_violations,
            "wake_guard": vars(decision.guard),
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
