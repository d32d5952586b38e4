"""A run's course over time, as a CSV file and as a plot."""

import csv
import math
from pathlib import Path
from typing import TextIO

import numpy as np

from controller.model.farm import Farm
from turbine_sim.grid.record import trace_columns
from turbine_sim.virtual import Cycle

_FARM_COLUMNS = ("time_s", "demand_kw", "target_kw", "meter_kw", "available_kw", "frequency_hz")
_TURBINE_COLUMNS = ("wind_speed_ms", "power_kw", "setpoint_kw", "limit_kw", "winding_rise_k")
_MOST_POINTS = 4000
_MOST_LINES = 10


def _numbers(cycle: Cycle) -> np.ndarray:
    plant, decision = cycle.plant, cycle.decision
    farm = (
        cycle.demand_kw,
        decision.target.target_kw,
        plant.meter_kw,
        decision.available_kw,
        plant.frequency_hz,
    )
    turbines = (
        plant.wind_speed_ms,
        plant.power_kw,
        plant.setpoints_kw,
        decision.limits_kw,
        plant.generators.rise_k,
    )
    return np.concatenate([np.array([cycle.time_s, *farm], dtype=float), *turbines])


class CsvTrace:
    def __init__(self, file: TextIO, farm: Farm) -> None:
        self._writer = csv.writer(file)
        # The name comes last, so that no spreadsheet takes a header for a formula.
        turbines = [f"{column} {name}" for column in _TURBINE_COLUMNS for name in farm.names]
        self._header = [*_FARM_COLUMNS, *turbines, "binding", "strategy", "wake_guard"]

    def add(self, cycle: Cycle) -> None:
        decision, of_grid = cycle.decision, trace_columns(cycle)
        if self._header:
            self._writer.writerow([*self._header, *of_grid])
            self._header = []
        numbers = ["" if math.isnan(value) else value for value in _numbers(cycle).round(3).tolist()]
        self._writer.writerow(
            [
                *numbers,
                decision.target.binding,
                decision.active_strategy,
                decision.guard.state,
                *of_grid.values(),
            ]
        )


class PlotTrace:
    def __init__(self, farm: Farm, duration_s: float) -> None:
        self._farm = farm
        self._interval_s = duration_s / _MOST_POINTS
        self._rows: list[np.ndarray] = []

    def add(self, cycle: Cycle) -> None:
        if cycle.time_s >= len(self._rows) * self._interval_s:
            self._rows.append(_numbers(cycle))

    def save(self, path: Path) -> None:
        from controller.cli.plotting import figure

        table = np.array(self._rows).T
        time_s, demand, target, meter, available, _ = table[: len(_FARM_COLUMNS)]
        _, power, _, limit, rise = np.split(table[len(_FARM_COLUMNS) :], len(_TURBINE_COLUMNS))
        limited = limit.min(axis=1) < self._farm.ratings_kw
        named = np.flatnonzero(limited | (self._farm.size <= _MOST_LINES))[:_MOST_LINES]
        with figure(path, height_in=8) as drawing:
            farm_axes, power_axes, rise_axes = drawing.subplots(3, sharex=True)
            farm_axes.plot(time_s, available, color="0.7", label="available")
            farm_axes.plot(time_s, demand, "k:", label="demand")
            farm_axes.plot(time_s, target, "C1--", label="target")
            farm_axes.plot(time_s, meter, "C0", label="meter")
            farm_axes.set(title=self._farm.name, ylabel="Farm (kW)")
            farm_axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
            for axes, values in (power_axes, power), (rise_axes, rise):
                axes.plot(time_s, values.T, color="0.85", linewidth=0.5)
                lines = [axes.plot(time_s, values[i], color=f"C{k}")[0] for k, i in enumerate(named)]
            for line, i in zip(lines, named, strict=True):
                power_axes.plot(
                    time_s, limit[i] if limited[i] else np.nan * time_s, ":", color=line.get_color()
                )
            if lines:
                names = [self._farm.names[i] for i in named]
                power_axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1))
            power_axes.set(ylabel="Turbines (kW); limits dotted")
            rise_axes.set(ylabel="Winding rise (K)", xlabel="Time (s)")
