"""A simulated farm that takes one step at a time, and judges the plant's true response to it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.control.commands import Demand
from controller.control.reactive.settings import ReactiveCommand
from controller.control.settings import Source
from controller.files.farm_file import Site
from turbine_sim.grid_test.measure import STEADY_S, Response, measure
from turbine_sim.grid_test.tolerances import Kind, Tolerances
from turbine_sim.scenario import Event, Scenario
from turbine_sim.virtual import VirtualFarm

_BEFORE_S = 10.0
_LEAST_STEP_S = 90.0
_LONGEST_RAMP_S = 1200.0
"""A slower ramp is not waited for, and misses."""


@dataclass(frozen=True, eq=False)
class StepResult:
    kind: Kind
    name: str
    response: Response
    figures: dict[str, float | None]
    limits: dict[str, float]

    @property
    def missed(self) -> list[str]:
        return [
            key
            for key, value in self.figures.items()
            if key in self.limits and (value is None or value > self.limits[key] + 1e-9)
        ]


class Bench:
    """Powers are shares of rated power. Every source keeps writing, so none falls silent."""

    def __init__(self, site: Site, scenario: Scenario, tolerances: Tolerances) -> None:
        self.site, self._tolerances = site, tolerances
        self.virtual = VirtualFarm(site, scenario)
        self.virtual.commands = replace(self.virtual.commands, demands=dict.fromkeys(Source, Demand(None)))
        self.source = Source.GRID
        """Of the demands."""
        self.results: list[StepResult] = []
        self.skipped: list[str] = []
        self._rated_kw = site.farm.rated_kw
        self._demand: float | None = None
        self._recent: deque[tuple[float, float, float, float]] = deque(
            maxlen=max(round(_BEFORE_S / site.settings.control.cycle_s), 1)
        )
        self.decision = self.virtual.cycle().decision

    @property
    def power(self) -> float:
        """This and the next two are means of the last seconds."""
        return float(np.mean(self._recent, axis=0)[1])

    @property
    def reactive(self) -> float:
        return float(np.mean(self._recent, axis=0)[2])

    @property
    def voltage_pu(self) -> float:
        return float(np.mean(self._recent, axis=0)[3])

    def demand(self, power: float | None) -> None:
        commands, self._demand = self.virtual.commands, power
        demand = Demand(None if power is None else power * self._rated_kw)
        self.virtual.commands = replace(commands, demands={**commands.demands, self.source: demand})

    def reserve(self, power: float | None) -> None:
        reserve_kw = None if power is None else power * self._rated_kw
        self.virtual.commands = replace(self.virtual.commands, reserve_kw=reserve_kw)

    def command(self, **keys: Any) -> None:
        self.virtual.commands = replace(self.virtual.commands, reactive=ReactiveCommand(**keys))

    def event(self, **keys: Any) -> None:
        self.virtual.plant.apply(Event(**keys))

    def ramp_s(self, change: float) -> float:
        """What the farm file's ramp takes for a change of active power."""
        grid = self.site.settings.grid
        kw_per_min = grid.ramp_up_kw_per_min if change > 0 else grid.ramp_down_kw_per_min
        return min(60 * abs(change) * self._rated_kw / kw_per_min, _LONGEST_RAMP_S) if kw_per_min else 0.0

    def wait(self, duration_s: float) -> list[tuple[float, float, float, float]]:
        """Rows of time, active power, reactive power and voltage."""
        plant, rows = self.virtual.plant, []
        end_s = plant.time_s + duration_s
        while plant.time_s < end_s - 1e-6:
            self.decision = self.virtual.cycle().decision
            kvar, voltage_pu = (
                (plant.grid.flow.reactive_kvar, plant.grid.flow.voltage_pu) if plant.grid else (0, 1)
            )
            rows.append((plant.time_s, plant.meter_kw / self._rated_kw, kvar / self._rated_kw, voltage_pu))
        self._recent.extend(rows)
        return rows

    def step(
        self, kind: Kind, name: str, expected: float | Callable[[], float], ramp_s: float = 0.0
    ) -> StepResult:
        """Measure the response to what has just been changed. `expected` may be worked out afterwards."""
        ramp_s = min(ramp_s, _LONGEST_RAMP_S)
        limits, start_s = self._tolerances.of(kind, ramp_s), self.virtual.plant.time_s
        before = list(self._recent)
        rows = self.wait(max(_LEAST_STEP_S + ramp_s, limits["settling_s"] + STEADY_S))
        times_s, powers, reactives, _ = np.array(before + rows).T
        times_s = np.round(times_s - start_s, 6)
        value = expected() if callable(expected) else expected
        if kind in ("active", "frequency"):
            response = Response(times_s, powers, value)
        else:
            kept = powers[times_s <= 0].mean() if self._demand is None else self._demand
            response = Response(times_s, reactives, value, powers - kept)
        self.results.append(
            StepResult(kind, name, response, measure(response, limits["band_percent"]), limits)
        )
        return self.results[-1]
